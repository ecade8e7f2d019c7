/* The hash functions that mlkem-native asks for, from PQClean's. */
#pragma once
#include "fips202.h"

#define mlk_shake128ctx shake128ctx
#define mlk_shake128_init(state) ((void)(state))
#define mlk_shake128_absorb_once shake128_absorb
#define mlk_shake128_squeezeblocks shake128_squeezeblocks
#define mlk_shake128_release shake128_ctx_release
#define mlk_shake256 shake256
#define mlk_sha3_256 sha3_256
#define mlk_sha3_512 sha3_512

/* Four ways at once are four calls. */
typedef struct { shake128ctx lane[4]; } mlk_shake128x4ctx;

#define mlk_shake128x4_init(state) ((void)(state))

static inline void mlk_shake128x4_absorb_once(mlk_shake128x4ctx *state, const uint8_t *a,
                                              const uint8_t *b, const uint8_t *c, const uint8_t *d,
                                              size_t length) {
  const uint8_t *inputs[] = {a, b, c, d};
  for (int i = 0; i < 4; i++) shake128_absorb(&state->lane[i], inputs[i], length);
}

static inline void mlk_shake128x4_squeezeblocks(uint8_t *a, uint8_t *b, uint8_t *c, uint8_t *d,
                                                size_t blocks, mlk_shake128x4ctx *state) {
  uint8_t *outputs[] = {a, b, c, d};
  for (int i = 0; i < 4; i++) shake128_squeezeblocks(outputs[i], blocks, &state->lane[i]);
}

static inline void mlk_shake128x4_release(mlk_shake128x4ctx *state) {
  for (int i = 0; i < 4; i++) shake128_ctx_release(&state->lane[i]);
}

static inline void mlk_shake256x4(uint8_t *a, uint8_t *b, uint8_t *c, uint8_t *d, size_t wanted,
                                  const uint8_t *w, const uint8_t *x, const uint8_t *y,
                                  const uint8_t *z, size_t length) {
  shake256(a, wanted, w, length);
  shake256(b, wanted, x, length);
  shake256(c, wanted, y, length);
  shake256(d, wanted, z, length);
}
