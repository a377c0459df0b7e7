/* The engine's tuning constants, and what chose them.
 *
 * Measurements are of recall@10 on photo-SIFT (128 bytes), Fashion-MNIST (784 bytes) and commit
 * subjects (384 floats), on a 2 GHz Skylake. Graphs are compared by the distances that a query
 * computes, since those do not vary from run to run. None of these is part of the file format. */
#ifndef TR_BASE_TUNING_H
#define TR_BASE_TUNING_H

/* ---- Codes and sketches */

/* Fewer points are scanned exactly in about the time it takes to round a query. */
#define TR_MIN_CODED 64

/* The step of the 16-level quantiser with the least error on a normal variable (Max, 1960). */
#define TR_SKETCH_STEP 0.3352F

/* What a projection drops from a point adds to its distance from a stranger in full, and to that
 * from a neighbour less, since theirs are alike. Reasoned, not swept. */
#define TR_RESIDUAL_WEIGHT 0.8F

#define TR_PROJECTION_ROUNDS 3

/* The least fidelity of a form that is kept. One cache line measures 0.99 on photo-SIFT and 0.96 on
 * Fashion-MNIST; the commits need two (0.87, then 1.00); Adverse takes no sketch (0.39). */
#define TR_FIDELITY 0.95

/* Cache lines that a scan scores at a time. Twice as many is no faster. */
#define TR_SCAN_CHUNK 64

/* A rerank goes on to candidates this many standard deviations from being a hit, and more for each
 * doubling of the beam. A scan at a beam of 12 then has a recall of about 0.99. */
#define TR_DOUBT 1.0F
#define TR_DOUBT_PER_DOUBLING 0.8F

/* Scores are blurred when their error is this part of the candidates' distances. */
#define TR_BLUR 0.25F

/* ---- Links */

/* A scan beats a walk up to between 1,500 and 3,000 points. */
#define TR_MIN_LINKED 2048

/* The first three levels then fit 16-bit links, and a million points take five levels. */
#define TR_NARROWEST_REACH 2047

/* A level is the top one if its reach times this covers the points. */
#define TR_TOP_FIT 3.0

/* A level serves windows up to this many times its reach. At 3, the windows that move a level down
 * take 12% more distances; at 0.75, those that move up take 3% fewer but read more lists. */
#define TR_LEVEL_FIT 1.5

/* A list of 16-bit links is one cache line. A list of 32-bit links has this part of the degree,
 * which keeps a million points to 384 bytes each. */
#define TR_DEGREE 32
#define TR_WIDE_DEGREE 0.75

/* The top level's beam, and each lower level's as a part of the one above. From 40 to 72, the build
 * takes 60% longer and the commits reach recall 0.99 in a quarter fewer distances. */
#define TR_BUILD_BEAM 64
#define TR_BEAM_TAPER 0.8

/* On photo-SIFT, 1 and 1.1 take 2% to 4% more distances; on the commits, 1.15 takes 15% more. */
#define TR_ALPHA 1.05

/* The parts of a list that a new point fills, and that a full one is pruned to. Filling a half
 * takes 2% more distances, and pruning to 0.9 takes 5% more. */
#define TR_NEW_LINKS 0.75
#define TR_PRUNED_LINKS 0.75

/* Points of one round do not see each other, so each misses about one candidate in this many. */
#define TR_ROUNDS 32

#define TR_BUILD_ENTRIES 16

/* Links that must lead to each point. At 4 the commits take 3% more distances than at 10. */
#define TR_FEWEST_ARRIVALS 8

/* Links that a hop wants in the window, for a degree of 32. 28 takes 8% more distances; 14 takes 5%
 * fewer, but in a quarter more hops. */
#define TR_QUOTA 20

/* A walk starts from at least one point for this many places in its beam, since no width of beam
 * reaches a cluster that no link leads to. Without that, recall on one graph of Adverse's million
 * points stays under 0.44. */
#define TR_BEAM_AN_ENTRY 2

/* ---- The planner */

/* A walk takes as long over a point as a scan over this many, plus the second figure divided by the
 * lines in a row. At one line that is 7: at 4.8, a window of 2,000 photo-SIFT points was walked in
 * up to twice the time of a scan. */
#define TR_WALK_COST 2.0F
#define TR_WALK_COST_A_POINT 5.0F

/* What a scan of codes costs beyond its rows, in bytes of an exact scan: for each byte reranked,
 * for each entry of the projection, and once. One query at a time, the two break even between 250
 * and 500 points of photo-SIFT; in a batch, at about 200. */
#define TR_RERANK_COST 2.0F
#define TR_PROJECTION_COST 0.25F
#define TR_CODES_COST 18000.0F

#endif
