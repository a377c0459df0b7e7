/* What the methods on a cover share: searching nodes and scanning ranges for one query, and merging
 * what they find. A method only says which parts of its window go where. */
#ifndef TR_METHODS_GATHERING_H
#define TR_METHODS_GATHERING_H

#include "layouts/nodes.h"
#include "methods/calibration.h"

/* A scan takes over from a beam that would be wider. Keeping a beam in order takes quadratic time,
 * and this one already costs more than scanning a million points. */
#define TR_WIDEST_NODE_BEAM 10240

typedef struct {
    tr_searcher *searcher;
    const tr_request *request;
    const tr_cover *cover;
    const tr_calibration *calibration;
    tr_effort effort; /* with no `entries`, each node has those calibrated for its length */

    tr_probe probe;  /* made for the first node: a query that only scans needs none */
    tr_range root;   /* all the points */
    tr_range window; /* the ranks that bound the request's span */
    size_t given_up; /* points that were scanned because no node could answer for them */
    bool out_of_memory;
} tr_gathering;

/* Takes a gathering whose first five members are set. */
void tr_gathering_begin(tr_gathering *g);

/* Reranks what the nodes gave into searcher->best, and explains the search as `plan`. */
tr_outcome tr_gathering_end(tr_gathering *g, transom_method plan);

/* The request's points among some ranks. */
tr_span tr_points_in(const tr_gathering *g, tr_range part);

/* Gathers from a part of the window by an exact scan. */
void tr_gather_by_scan(tr_gathering *g, tr_range part);

/* The same where a node should have served, which the explanation then tells. */
void tr_give_up(tr_gathering *g, tr_range part);

/* How to search a node. */
typedef struct {
    size_t width;    /* the first beam */
    size_t widest;   /* it doubles up to this */
    size_t wanted;   /* until it holds this many eligible points of the part */
    size_t multiply; /* and, if this is above 1, is then multiplied for one more search */
} tr_attempt;

/* An attempt whose first beam should hold `beam` eligible points of the part. */
tr_attempt tr_attempt_for(const tr_gathering *g, const tr_node *node, tr_range part, size_t beam);

/* Gathers from a part of the window through a node that holds it. Gives false, having gathered
 * nothing, if the attempt fails. */
bool tr_gather_from_node(tr_gathering *g, const tr_node *node, tr_range part, tr_attempt attempt);

#endif
