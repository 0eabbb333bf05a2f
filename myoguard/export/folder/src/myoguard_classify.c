/* From the trusted channels' features to a best guess and each gesture's scores.
 *
 * A forward filter over the window's scores notices when the gesture changes. The mean window since
 * then is scored too, and gives the best guess.
 */
#include "myoguard_private.h"

/* One step of the forward filter, after which the likeliest gesture has `held_steps`. */
static void follow(myoguard_state *state, const float *scores)
{
    const myoguard_classifier *plan = &state->model->classifier;
    const int gestures = state->model->gestures;
    const float most = scores[myoguard_argmax(scores, gestures)];
    float *belief = state->memory + plan->at_belief, total = 0;
    for (int g = 0; g < gestures; g++) {
        const float prior = (1 - plan->change) * belief[g] + plan->change / (float)gestures;
        belief[g] = prior * expf(plan->weight * (scores[g] - most));
        total += belief[g];
    }
    for (int g = 0; g < gestures; g++) belief[g] /= total;
    const int likeliest = myoguard_argmax(belief, gestures);
    state->held_steps = likeliest == state->likeliest ? counted(state->held_steps) : 0;
    state->likeliest = likeliest;
}

/* Add the window to the log-odds against noise and amplified rest. Returns the lesser odds, or 1
 * if they are higher. */
static float weigh_lookalikes(myoguard_state *state, const unsigned char *trusted, int gesture)
{
    const myoguard_classifier *plan = &state->model->classifier;
    const float *values = state->memory + plan->scorer.at_values;
    for (int n = 0; n < 2; n++) {
        const int first = (2 * gesture + n) * plan->reads;
        float total = plan->kept[gesture] * state->odds[n];
        for (int i = 0; i < plan->reads; i++)
            if (is_usable(&plan->scorer.columns, plan->read[i], trusted))
                total +=
                    plan->slopes[first + i] * (values[plan->read[i]] - plan->borders[first + i]);
        state->odds[n] = clipped(total, plan->least_odds, plan->most_odds);
    }
    return expf(smaller(smaller(state->odds[0], state->odds[1]), 0));
}

static void blend(const float *values, float weight, int count, float *mean)
{
    for (int i = 0; i < count; i++) mean[i] = (1 - weight) * mean[i] + weight * values[i];
}

myoguard_recognition myoguard_classify(myoguard_state *state)
{
    const myoguard_constants *model = state->model;
    const myoguard_classifier *plan = &model->classifier;
    const unsigned char *trusted = marks_at(state, model->at_trusted);
    const int count = count_marks(trusted, model->channels);
    const float *white = state->memory + plan->scorer.at_white;
    float *latest = state->memory + plan->at_latest, *held = state->memory + plan->at_held;
    const float *products = state->memory + plan->scorer.at_products;
    float *mean = state->memory + plan->at_mean, *mean_products = state->memory + plan->at_products;

    myoguard_whiten(state, &plan->scorer, state->memory + model->features.at_values, trusted);
    myoguard_score(state, &plan->scorer, white, products, latest);
    follow(state, latest);
    /* The first windows of a gesture still hold the change, so the kth weighs k. */
    const float weight = larger(2 / (float)(state->held_steps + 2), plan->pace);
    blend(white, weight, plan->scorer.size, mean);
    blend(products, weight, plan->scorer.count, mean_products);
    myoguard_score(state, &plan->scorer, mean, mean_products, held);

    const int best = myoguard_argmax(held, model->gestures);
    const float odds = weigh_lookalikes(state, trusted, best);
    float total = 0;
    for (int g = 0; g < model->gestures; g++)
        total += expf((held[g] - held[best]) * plan->sharpness[count]);
    /* From here on, a score of 1 means "as in the calibration". */
    for (int g = 0; g < model->gestures; g++) {
        const float share = plan->kept[g] == 1 ? odds : 1;
        latest[g] *= share / plan->window_score[count];
        held[g] *= share / plan->held_score[count];
    }
    return (myoguard_recognition){best, 1 / total, latest, held};
}
