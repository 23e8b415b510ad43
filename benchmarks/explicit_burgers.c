/* The baseline for an explicit kernel: centred viscous Burgers by forward Euler, ends held. */
static void sweep(long count, double carry, double spread, const double *restrict old,
                  double *restrict new)
{
    for (long i = 1; i + 1 < count; i++) {
        const double left = old[i - 1], here = old[i], right = old[i + 1];
        new[i] = here - carry * here * (right - left) + spread * (right - 2 * here + left);
    }
}

/* Takes 2 * pairs steps, so that the result is in u again. */
void march(long count, long pairs, double carry, double spread, double *u, double *spare)
{
    while (pairs-- > 0) {
        sweep(count, carry, spread, u, spare);
        sweep(count, carry, spread, spare, u);
    }
}
