/* Reveals a seed as a range and a verdict as a value, with the marks of ctwasm.h.
 * sample(out, n, secret) is that of rejection-sampling.c. is_zero(secret) gives 7 or 9 by a branch. */
#include <ctwasm.h>

__attribute__((noinline)) static uint8_t next(uint32_t *seed) {
  *seed = *seed * 1664525u + 1013904223u;
  return *seed >> 24;
}

__attribute__((export_name("sample")))
void sample(uint8_t *out, uint32_t n, const uint32_t *secret) {
  uint32_t seed = secret[0] * 2654435761u ^ secret[1];
  ctwasm_declassify(&seed, sizeof seed);
  for (uint32_t have = 0; have < n;) {
    uint8_t candidate = next(&seed);
    if (candidate < 200) out[have++] = candidate;
  }
}

__attribute__((export_name("is_zero")))
uint32_t is_zero(const uint32_t *secret) { return 63 / (ctwasm_declassify_u32(!*secret) ? 9 : 7); }
