/* The widths define an ellipsoid that resembles the polyhedron. Its shadow on the integer columns is a
 * quadratic form, under which the unit basis is reduced (Lenstra, Lenstra and Lovasz, in integers). */
#include "core/exact/reduction.h"

#include <math.h>
#include <stdlib.h>

#include "core/exact/rational.h"

enum { WORK_PER_STEP = 20000 };

/* An equality counts as a strip this thin, relative to its coefficients. */
#define THINNEST 0x1p-14

typedef struct {
    size_t size, integers; /* the integer columns come first */
    mpq_t *entry;
    size_t *place; /* of each column */
    int widest;    /* the binary logarithm of the largest width, or 0 */
    mpq_t a, b;
} quadratic_form;

static mpq_ptr entry(const quadratic_form *form, size_t i, size_t j) {
    return form->entry[i * form->size + j];
}

static void add_square(quadratic_form *form, int count, const int *index, const double *value, double width) {
    double least = 1;
    for (int k = 0; k < count; k++)
        least = fmin(least, fabs(value[k]));
    int exponent = ilogb(fmax(width, THINNEST * least));
    if (exponent > form->widest)
        form->widest = exponent;
    for (int k = 0; k < count; k++) {
        rational_read(form->a, value[k]);
        if (exponent > 0)
            mpq_div_2exp(form->a, form->a, 2 * (mp_bitcnt_t)exponent);
        else
            mpq_mul_2exp(form->a, form->a, 2 * (mp_bitcnt_t)-exponent);
        for (int l = 0; l < count; l++) {
            mpq_ptr sum = entry(form, form->place[index[k]], form->place[index[l]]);
            rational_read(form->b, value[l]);
            mpq_mul(form->b, form->b, form->a);
            mpq_add(sum, sum, form->b);
        }
    }
}

static void add_constraints(quadratic_form *form, const program *p, const double *width) {
    for (int j = 0; j < p->columns; j++)
        if (isfinite(width[j]))
            add_square(form, 1, &j, &(double){1}, width[j]);
    for (int i = 0; i < p->rows; i++)
        if (isfinite(width[p->columns + i]))
            add_square(form, p->start[i + 1] - p->start[i], p->index + p->start[i], p->value + p->start[i],
                       width[p->columns + i]);
}

/* Minimises over the coordinates from `keep` up to `end`. Returns how many of them did not matter. */
static int eliminate(quadratic_form *form, size_t keep, size_t end, stop_signal stop) {
    int idle = 0;
    for (size_t k = end; k-- > keep && !stop_after_work(stop, WORK_PER_STEP);) {
        idle += mpq_sgn(entry(form, k, k)) == 0;
        for (size_t i = 0; i < k; i++) {
            if (mpq_sgn(entry(form, i, k)) == 0)
                continue;
            mpq_div(form->a, entry(form, i, k), entry(form, k, k));
            for (size_t j = 0; j < k; j++) {
                mpq_mul(form->b, form->a, entry(form, k, j));
                mpq_sub(entry(form, i, j), entry(form, i, j), form->b);
            }
        }
    }
    return idle;
}

typedef struct {
    size_t n;
    mpz_t *shadow;  /* the quadratic form on the integer columns, times `denominator` */
    mpz_t *basis;   /* by rows */
    mpz_t *inverse; /* row k is the form that reads the coordinate of basis vector k */
    mpz_t *lambda;  /* Gram-Schmidt coefficients, times the determinants on the diagonal */
    mpz_t denominator, one, q, t, u;
} lattice;

static mpz_ptr at(const lattice *l, mpz_t *matrix, size_t i, size_t j) {
    return matrix[i * l->n + j];
}

/* Of the Gram matrix of the first k vectors. */
static mpz_ptr determinant(lattice *l, size_t k) {
    return k == 0 ? l->one : at(l, l->lambda, k - 1, k - 1);
}

static void take_shadow(lattice *l, const quadratic_form *form) {
    mpz_set_ui(l->denominator, 1);
    for (size_t k = 0; k < l->n * l->n; k++)
        mpz_lcm(l->denominator, l->denominator, mpq_denref(entry(form, k / l->n, k % l->n)));
    for (size_t k = 0; k < l->n * l->n; k++) {
        mpz_divexact(l->shadow[k], l->denominator, mpq_denref(entry(form, k / l->n, k % l->n)));
        mpz_mul(l->shadow[k], l->shadow[k], mpq_numref(entry(form, k / l->n, k % l->n)));
    }
}

/* Starts from the unit basis, under the shadow cut to `bits` binary places and made positive definite. */
static void start_reduction(lattice *l, size_t bits) {
    for (size_t k = 0; k < l->n; k++) {
        for (size_t j = 0; j < l->n; j++) {
            mpz_set_ui(at(l, l->basis, k, j), j == k);
            mpz_set_ui(at(l, l->inverse, k, j), j == k);
        }
        for (size_t j = 0; j <= k; j++) {
            mpz_ptr u = at(l, l->lambda, k, j);
            mpz_mul_2exp(u, at(l, l->shadow, k, j), bits);
            mpz_tdiv_q(u, u, l->denominator);
            mpz_add_ui(u, u, j == k ? l->n + 1 : 0);
            for (size_t i = 0; i < j; i++) {
                mpz_mul(u, u, determinant(l, i + 1));
                mpz_submul(u, at(l, l->lambda, k, i), at(l, l->lambda, j, i));
                mpz_divexact(u, u, determinant(l, i));
            }
        }
    }
}

/* Subtracts from vector k the nearest multiple of the earlier vector j. */
static void shorten(lattice *l, size_t k, size_t j) {
    mpz_mul_2exp(l->q, at(l, l->lambda, k, j), 1);
    if (mpz_cmpabs(l->q, determinant(l, j + 1)) <= 0)
        return;
    mpz_add(l->q, l->q, determinant(l, j + 1));
    mpz_fdiv_q(l->q, l->q, determinant(l, j + 1));
    mpz_fdiv_q_2exp(l->q, l->q, 1);
    for (size_t i = 0; i < l->n; i++) {
        mpz_submul(at(l, l->basis, k, i), l->q, at(l, l->basis, j, i));
        mpz_addmul(at(l, l->inverse, j, i), l->q, at(l, l->inverse, k, i));
    }
    for (size_t i = 0; i <= j; i++)
        mpz_submul(at(l, l->lambda, k, i), l->q, at(l, l->lambda, j, i));
}

/* Exchanges vectors k - 1 and k if that shrinks the determinant between them by a tenth. */
static bool exchange_if_shorter(lattice *l, size_t k) {
    mpz_ptr lambda = at(l, l->lambda, k, k - 1);
    mpz_mul(l->q, determinant(l, k - 1), determinant(l, k + 1));
    mpz_addmul(l->q, lambda, lambda);
    mpz_divexact(l->q, l->q, determinant(l, k));
    mpz_mul_ui(l->t, l->q, 10);
    mpz_mul_ui(l->u, determinant(l, k), 9);
    if (mpz_cmp(l->t, l->u) >= 0)
        return false;
    for (size_t i = 0; i < l->n; i++) {
        mpz_swap(at(l, l->basis, k, i), at(l, l->basis, k - 1, i));
        mpz_swap(at(l, l->inverse, k, i), at(l, l->inverse, k - 1, i));
    }
    for (size_t i = 0; i + 1 < k; i++)
        mpz_swap(at(l, l->lambda, k, i), at(l, l->lambda, k - 1, i));
    for (size_t i = k + 1; i < l->n; i++) {
        mpz_ptr first = at(l, l->lambda, i, k - 1), second = at(l, l->lambda, i, k);
        mpz_mul(l->t, determinant(l, k + 1), first);
        mpz_submul(l->t, lambda, second);
        mpz_divexact(l->t, l->t, determinant(l, k));
        mpz_mul(first, l->q, second);
        mpz_addmul(first, lambda, l->t);
        mpz_divexact(first, first, determinant(l, k + 1));
        mpz_swap(second, l->t);
    }
    mpz_swap(determinant(l, k), l->q);
    return true;
}

static bool reduce(lattice *l, stop_signal stop) {
    for (size_t k = 1; k < l->n;) {
        if (stop_after_work(stop, WORK_PER_STEP))
            return false;
        shorten(l, k, k - 1);
        if (exchange_if_shorter(l, k)) {
            k -= k > 1;
            continue;
        }
        for (size_t j = k - 1; j-- > 0;)
            shorten(l, k, j);
        k++;
    }
    return true;
}

static bool starts_with_kernel(lattice *l, size_t dimension) {
    for (size_t k = 0; k < dimension; k++) {
        for (size_t i = 0; i < l->n; i++) {
            mpz_set_ui(l->t, 0);
            for (size_t j = 0; j < l->n; j++)
                mpz_addmul(l->t, at(l, l->shadow, i, j), at(l, l->basis, k, j));
            if (mpz_sgn(l->t) != 0)
                return false;
        }
    }
    return true;
}

static verdict find_forms(quadratic_form *form, lattice *l, stop_signal stop, double *forms, int *unbounded) {
    eliminate(form, form->integers, form->size, stop);
    take_shadow(l, form);
    *unbounded = eliminate(form, 0, form->integers, stop);
    /* With enough digits the kernel's vectors are shorter than all others, and so come first. */
    size_t bits = 14 + 2 * (size_t)form->widest;
    do {
        if (stop_after_work(stop, WORK_PER_STEP))
            return VERDICT_STOPPED;
        start_reduction(l, bits);
        if (!reduce(l, stop))
            return VERDICT_STOPPED;
        bits *= 2;
    } while (!starts_with_kernel(l, (size_t)*unbounded));
    for (size_t k = 0; k < l->n * l->n; k++) {
        if (mpz_sizeinbase(l->inverse[k], 2) > 53)
            return VERDICT_NUMERICS;
        forms[k] = mpz_get_d(l->inverse[k]);
    }
    return VERDICT_DONE;
}

verdict reduce_lattice(const program *p, const double *width, stop_signal stop, double *forms,
                       int *unbounded) {
    size_t size = (size_t)p->columns, n = 0;
    for (size_t j = 0; j < size; j++)
        n += p->integer[j];
    quadratic_form form = {.size = size,
                           .integers = n,
                           .entry = rationals_new(size * size),
                           .place = calloc(size + 1, sizeof(size_t))};
    mpz_t *matrices = integers_new(4 * n * n);
    verdict result = VERDICT_NO_MEMORY;
    if (form.entry && form.place && matrices) {
        lattice l = {.n = n,
                     .shadow = matrices,
                     .basis = matrices + n * n,
                     .inverse = matrices + 2 * n * n,
                     .lambda = matrices + 3 * n * n};
        mpq_inits(form.a, form.b, NULL);
        mpz_inits(l.denominator, l.one, l.q, l.t, l.u, NULL);
        mpz_set_ui(l.one, 1);
        for (size_t j = 0, integers = 0, others = n; j < size; j++)
            form.place[j] = p->integer[j] ? integers++ : others++;
        add_constraints(&form, p, width);
        result = find_forms(&form, &l, stop, forms, unbounded);
        mpq_clears(form.a, form.b, NULL);
        mpz_clears(l.denominator, l.one, l.q, l.t, l.u, NULL);
    }
    rationals_free(form.entry, size * size);
    free(form.place);
    integers_free(matrices, 4 * n * n);
    return result;
}
