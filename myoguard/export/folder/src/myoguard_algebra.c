/* From a window's columns to its scores, with any channels left out. */
#include "myoguard_private.h"

#define MOST_SPREADS 1e6f /* Keeps the squares of standardised values finite. */
#define LEAST_PIVOT 1e-7f /* Rounding must not make the matrix indefinite. */
#define LEAST_EXPONENT (-30.0f)

int myoguard_argmax(const float *values, int count)
{
    int best = 0;
    for (int i = 1; i < count; i++)
        if (values[i] > values[best]) best = i;
    return best;
}

float myoguard_dot(const float *a, const float *b, int count)
{
    float sums[4] = {0, 0, 0, 0};
#define ADD(i) sums[(i) % 4] += a[i] * b[i];
    for (; count >= 16; count -= 16, a += 16, b += 16) {
        SIXTEEN(ADD);
    }
    for (; count >= 4; count -= 4, a += 4, b += 4) {
        FOUR(ADD, 0);
    }
#undef ADD
    for (int i = 0; i < count; i++) sums[0] += a[i] * b[i];
    return sum_of_four(sums);
}

/* out = x times a (rows, columns) matrix, whose columns are a multiple of MYOGUARD_LANES. */
void myoguard_times(const float *x, const float *matrix, int rows, int columns, float *out)
{
    for (int first = 0; first < columns; first += MYOGUARD_LANES) {
        float sums[MYOGUARD_LANES];
#define START(i) sums[i] = 0;
#define ADD(i) sums[i] += factor * row[i];
#define STORE(i) out[first + i] = sums[i];
        SIXTEEN(START);
        for (int r = 0; r < rows; r++) {
            const float factor = x[r], *row = matrix + r * columns + first;
            SIXTEEN(ADD);
        }
        SIXTEEN(STORE);
#undef START
#undef ADD
#undef STORE
    }
}

/* (value - centre) / scale for each column, or 0 in a gap. */
void myoguard_standardise(const myoguard_columns *columns, const float *inputs, float *out)
{
    for (int i = 0; i < columns->count; i++) {
        float value = larger(columns->floor[i], inputs[columns->source[i]]);
        value =
            ((columns->logged[i] ? logf(value) : value) - columns->centre[i]) * columns->gain[i];
        if (!(fabsf(value) < MOST_SPREADS))
            value = isnan(value) ? 0 : copysignf(MOST_SPREADS, value);
        out[i] = value;
    }
}

/* Where row d of a packed lower triangle begins. */
static int triangle(int d) { return d * (d + 1) / 2; }

/* Add sign × Q'Q over some rows of Q to the 4 by 4 block of the triangle that begins at (d, e). */
static void add_block(const myoguard_scorer *scorer, const int *rows, int count, int d, int e,
                      float sign, float *matrix)
{
    float sums[16];
#define START(i) sums[i] = 0;
#define ADD(i) sums[i] += down[(i) / 4] * across[(i) % 4];
#define STORE(i)                                                                                   \
    if (e + (i) % 4 <= d + (i) / 4) matrix[triangle(d + (i) / 4) + e + (i) % 4] += sign * sums[i];
    SIXTEEN(START);
    for (int r = 0; r < count; r++) {
        const float *down = scorer->directions + d + rows[r];
        const float *across = scorer->directions + e + rows[r];
        SIXTEEN(ADD);
    }
    SIXTEEN(STORE);
#undef START
#undef ADD
#undef STORE
}

/* The Cholesky factor of D - Qm'Qm, where Qm are the rows of Q that cannot be used.
 *
 * Since Q'Q = I, that is also D - I + Qu'Qu over the usable rows. The shorter sum is taken, and
 * always from scratch, so that no rounding error builds up. */
static void factorise(const myoguard_scorer *scorer, const unsigned char *trusted, float *factor)
{
    const myoguard_columns *columns = &scorer->columns;
    const int size = scorer->size;
    int usable = 0, rows[64], count = 0;
    for (int i = 0; i < columns->count; i++) usable += is_usable(columns, i, trusted);
    const bool adding = 2 * usable < columns->count;

    clear(factor, triangle(size));
    for (int d = 0; d < size; d++) factor[triangle(d) + d] = scorer->inflation[d] - (float)adding;
    for (int i = 0; i < columns->count; i++) {
        if (is_usable(columns, i, trusted) == adding) rows[count++] = i * size;
        if (count == (int)(sizeof rows / sizeof *rows) || (count && i == columns->count - 1)) {
            for (int d = 0; d < size; d += 4)
                for (int e = 0; e <= d; e += 4)
                    add_block(scorer, rows, count, d, e, adding ? 1.0f : -1.0f, factor);
            count = 0;
        }
    }
    for (int d = 0; d < size; d++) {
        float *row = factor + triangle(d);
        for (int e = 0; e < d; e++) {
            const float *above = factor + triangle(e);
            row[e] = (row[e] - myoguard_dot(row, above, e)) / above[e];
        }
        row[d] = sqrtf(larger(row[d] - myoguard_dot(row, row, d), LEAST_PIVOT));
    }
}

/* z becomes D (D - Qm'Qm)^-1 z. */
static void solve(const myoguard_scorer *scorer, const float *factor, float *z)
{
    for (int d = 0; d < scorer->size; d++) {
        const float *row = factor + triangle(d);
        z[d] = (z[d] - myoguard_dot(row, z, d)) / row[d];
    }
    for (int d = scorer->size - 1; d >= 0; d--) {
        const float *row = factor + triangle(d), own = z[d] / row[d];
        for (int e = 0; e < d; e++) z[e] -= own * row[e];
        z[d] = own * scorer->inflation[d];
    }
}

/* Leaves the standardised inputs at `at_values`, with 0 where they cannot be used, their
 * whitened place in the principal subspace at `at_white`, and its `at_products` with the centres.
 */
void myoguard_whiten(myoguard_state *state, const myoguard_scorer *scorer, const float *inputs,
                     const unsigned char *trusted)
{
    const myoguard_columns *columns = &scorer->columns;
    const int channels = state->model->channels, count = count_marks(trusted, channels);
    float *values = state->memory + scorer->at_values, *z = state->memory + scorer->at_point;
    myoguard_standardise(columns, inputs, values);
    for (int i = 0; count < channels && i < columns->count; i++)
        if (!is_usable(columns, i, trusted)) values[i] = 0;
    myoguard_times(values, scorer->directions, columns->count, scorer->size, z);
    if (count && count < channels) {
        unsigned char *factored = marks_at(state, scorer->at_factored);
        float *factor = state->memory + scorer->at_factor;
        if (memcmp(factored, trusted, (size_t)channels)) {
            memcpy(factored, trusted, (size_t)channels);
            factorise(scorer, trusted, factor);
            state->factorised = true;
        }
        solve(scorer, factor, z);
    }
    float *white = state->memory + scorer->at_white,
          *products = state->memory + scorer->at_products;
    myoguard_times(z, scorer->whitener, scorer->size, scorer->size, white);
    myoguard_times(white, scorer->centres, scorer->size, scorer->count, products);
}

/* Each of the padded `scores` is the sum over the centres c of weight × exp(-|white - c|²). */
void myoguard_score(myoguard_state *state, const myoguard_scorer *scorer, const float *white,
                    const float *products, float *scores)
{
    float *closeness = state->memory + scorer->at_closeness;
    const float length = myoguard_dot(white, white, scorer->size);
    for (int c = 0; c < scorer->count; c++) {
        const float exponent = products[c] - length - scorer->lengths[c];
        closeness[c] = exponent > LEAST_EXPONENT ? quick_exp(smaller(exponent, 1)) : 0;
    }
    myoguard_times(closeness, scorer->weights, scorer->count, padded(scorer->outputs), scores);
}
