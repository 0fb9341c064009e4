/* AMPL's own library, as a program for the tests. It exits on bad input, so it cannot live in ours.
 *
 *   nl_oracle model STUB        prints the linear model as JSON
 *   nl_oracle binary STUB COPY  writes it as the binary file COPY.nl
 *   nl_oracle sol STUB          prints what STUB.sol says, as JSON */
#include <asl.h>

static void print_sides(const char *key, const real *pairs, int count) {
    printf(", \"%s\": [", key);
    for (size_t k = 0; k < (size_t)count; k++)
        printf(pairs[2 * k] > negInfinity && pairs[2 * k] < Infinity ? "%s%.17g" : "%snull", k ? ", " : "",
               pairs[2 * k]);
    printf("]");
}

static void print_model(ASL *asl) {
    printf("{\"sense\": \"%s\", \"offset\": %.17g, \"integers\": %d", objtype[0] ? "max" : "min", objconst(0),
           nbv + niv);
    print_sides("lower", LUv, n_var);
    print_sides("upper", LUv + 1, n_var);
    print_sides("row_lower", LUrhs, n_con);
    print_sides("row_upper", LUrhs + 1, n_con);
    printf(", \"costs\": [");
    for (const ograd *term = Ograd[0]; term; term = term->next)
        printf("[%d, %.17g]%s", (int)term->varno, term->coef, term->next ? ", " : "");
    printf("], \"rows\": [");
    for (int row = 0; row < n_con; row++) {
        printf(row ? ", [" : "[");
        for (const cgrad *term = Cgrad[row]; term; term = term->next)
            printf("[%d, %.17g]%s", (int)term->varno, term->coef, term->next ? ", " : "");
        printf("]");
    }
    printf("]}\n");
}

static int print_solution(ASL *asl) {
    real *x = NULL, *y = NULL;
    if (!read_soln(&x, &y))
        return 1;
    printf("{\"code\": %d, \"x\": [", solve_result_num);
    for (int column = 0; x && column < n_var; column++)
        printf("%s%.17g", column ? ", " : "", x[column]);
    printf("]}\n");
    return 0;
}

static int run(ASL *asl, int argc, char **argv) {
    FILE *nl = jac0dim(argv[2], 0);
    if (argc == 4 && strcmp(argv[1], "binary") == 0) {
        want_xpi0 = 3;
        return fg_wread(nl, ASL_keep_all_suffixes) || fg_write(argv[3], NULL, ASL_write_binary);
    }
    fg_read(nl, 0);
    if (strcmp(argv[1], "sol") == 0)
        return print_solution(asl);
    print_model(asl);
    return 0;
}

int main(int argc, char **argv) {
    int status = argc < 3 ? 2 : run(ASL_alloc(ASL_read_fg), argc, argv);
    fflush(stdout);
    _Exit(status); /* the library leaves memory behind, which a sanitizer would report */
}
