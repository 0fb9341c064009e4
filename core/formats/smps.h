/* SMPS: a core file, the stages from the TIME file, and a tree of changes from the STOCH file. */
#ifndef PROXILP_FORMATS_SMPS_H
#define PROXILP_FORMATS_SMPS_H

#include "core/formats/mps.h"

/* A size of 0 asks for the whole tree. */
typedef struct {
    int size;
    uint64_t seed;
} sample_request;

proxilp_error *smps_read(const proxilp_text *core, const proxilp_text *time, const proxilp_text *stoch,
                         const proxilp_limits *limits, sample_request sample, proxilp_model **model);
/* Whether the word opens a STOCH file or one of its sections. */
bool smps_is_stoch_keyword(name_span word);

/* A row's right-hand side sorts just before its range. */
typedef enum {
    TARGET_COST,
    TARGET_LOWER,
    TARGET_UPPER,
    TARGET_RHS,
    TARGET_RANGE,
    TARGET_COEFFICIENT
} target_kind;

/* One number of the core, and the value that takes its place. An index that the kind does not use is -1. */
typedef struct {
    int stage, row, column;
    target_kind kind;
    double value;
    int64_t line;
} change;

/* Part of the array of all changes, sorted by target, each target once. */
typedef struct {
    int first, count;
} change_list;

/* How a number of the STOCH file acts on the core's. */
typedef enum { REPLACE, ADD, MULTIPLY } operation;

typedef enum { LAW_DISCRETE, LAW_NORMAL, LAW_UNIFORM, LAW_LOGNORMAL } law_kind;

typedef struct {
    law_kind kind;
    operation operation;
    double first, second; /* the ends, or the mean and the variance of the normal variable */
} distribution;

/* A scenario, or one realisation of a block. An INDEP entry is a block of one number. */
typedef struct {
    change_list changes;
    double probability;
    int owner; /* the parent scenario (-1 for ROOT), or the block */
    int stage; /* where it branches; -1 when the file does not say */
    int64_t line;
    distribution law; /* of a continuous entry, whose changes then give only its targets */
} realisation;

typedef struct {
    mps_file core;
    bool core_is_lp;
    const proxilp_text *time, *stoch;

    name_table periods;
    int *column_stage, *row_stage;
    change *coefficients; /* the core's, sorted */
    int coefficient_count;

    bool has_scenarios;
    name_table owners; /* the scenarios, or the blocks */
    realisation *outcomes;
    change *changes;
    int outcome_count, outcome_room, change_count, change_room;
    change_list root; /* the changes to the first stage */

    int sample_size; /* 0 for the whole tree */
    uint64_t random;

    speller names;
    char other_period[SPELLING_NOTE_SIZE];
} smps;

/* smps_time.c: fills in the periods and the stages. */
proxilp_error *smps_parse_time(smps *input);
/* smps_stoch.c: fills in the outcomes, with ADD and MULTIPLY worked out. */
proxilp_error *smps_parse_stoch(smps *input);

/* smps_sample.c */
void smps_seed(smps *input, uint64_t seed);
/* Picks one of the outcomes first .. first + count - 1 for each scenario of the sample. A continuous entry
 * adds the outcomes that it picks. */
proxilp_error *smps_draw(smps *input, int first, int count, int *picks);
/* Takes a refusal, or NULL, and adds that sampling would help, if it would. */
proxilp_error *smps_suggest_sample(const smps *input, proxilp_error *error);

/* smps_scenarios.c and smps_blocks.c. Each checks the tree's size, calls smps_fill_template, and adds nodes.
 */
proxilp_error *smps_build_scenarios(smps *input);
proxilp_error *smps_build_blocks(smps *input);

/* smps.c */
/* Refuses a tree with so many nodes at each stage when its flat program would pass a limit. */
proxilp_error *smps_check_size(const smps *input, const double *nodes);
/* Moves the core, with the changes in `root`, into the model. The core's names and costs are gone after it.
 */
proxilp_error *smps_fill_template(smps *input);
/* Adds the list to the model as a set of changes. */
proxilp_error *smps_add_set(smps *input, change_list list, int *set);
/* An error on a line of the STOCH file: the target in words, then the complaint. */
proxilp_error *smps_target_error(const smps *input, const change *target, const char *complaint);

/* smps_names.c */
int smps_find(smps *input, name_kind kind, name_span name);
/* An N row gives NAME_MISSING, and no error. */
proxilp_error *smps_find_row(smps *input, place where, name_span name, int *row);
/* For the STOCH file, which may have its own names for the periods. */
proxilp_error *smps_find_period(smps *input, place where, name_span name, int *period);
/* Before each reading of a file, and after one that went well. */
void smps_forget_spellings(smps *input);
proxilp_error *smps_warn_of_spellings(const smps *input, const proxilp_text *text);

/* smps_changes.c */
int compare_targets(const change *a, const change *b);
/* For qsort: by target, then by line. */
int compare_changes(const void *a, const void *b);
bool changes_append(smps *input, change item);
/* Appends a change whose value is still to act on the core's, once that is found to make sense. */
proxilp_error *changes_add(smps *input, change item, operation how);
/* Sorts the changes from `first` to the end of the array; of two to one target, the later stays. */
change_list changes_close(smps *input, int first);
/* `base` overlaid with `over`. False without memory. */
bool changes_merge(smps *input, change_list base, change_list over, change_list *merged);
change_list changes_of_stage(const smps *input, change_list list, int stage);
/* NULL when the list leaves the target alone. */
const change *changes_find(const smps *input, change_list list, const change *target);
/* The target's value under the list, which is the core's when the list leaves it alone. */
double changes_value(const smps *input, change_list list, const change *target);

#endif
