/* Marks and builtins for C and C++ that is compiled to WebAssembly for `ctwasm-jit infer`.
 *
 * A mark changes no value. On WebAssembly it is a call of an import, which `infer` replaces; on any
 * other target it is nothing. */
#ifndef CTWASM_H
#define CTWASM_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef __wasm32__
#define CTWASM_MARK(name) __attribute__((import_module("ctwasm:marks/v1"), import_name(name)))

/* These bytes may be known from here on, though they were computed from secrets. */
CTWASM_MARK("declassify") void ctwasm_declassify(const volatile void *bytes, size_t length);

/* These bytes are secret from here on, though the module may have computed them from constants. */
CTWASM_MARK("classify") void ctwasm_classify(const volatile void *bytes, size_t length);

/* The result is `value`, and may be known. */
CTWASM_MARK("declassify_i32") uint32_t ctwasm_declassify_u32(uint32_t value);
CTWASM_MARK("declassify_i64") uint64_t ctwasm_declassify_u64(uint64_t value);

#undef CTWASM_MARK
#else
static inline void ctwasm_declassify(const volatile void *bytes, size_t length) {
  (void)bytes, (void)length;
}
static inline void ctwasm_classify(const volatile void *bytes, size_t length) {
  (void)bytes, (void)length;
}
static inline uint32_t ctwasm_declassify_u32(uint32_t value) { return value; }
static inline uint64_t ctwasm_declassify_u64(uint64_t value) { return value; }
#endif

/* The builtins, which need -msimd128. The language reference defines each. */
#ifdef __wasm_simd128__
#include <wasm_simd128.h>
#define CTWASM_BUILTIN(name) \
  __attribute__((const, import_module("ctwasm:crypto/v1"), import_name(name)))

CTWASM_BUILTIN("aes_enc") v128_t ctwasm_aes_enc(v128_t state, v128_t key);
CTWASM_BUILTIN("aes_enc_last") v128_t ctwasm_aes_enc_last(v128_t state, v128_t key);
CTWASM_BUILTIN("aes_dec") v128_t ctwasm_aes_dec(v128_t state, v128_t key);
CTWASM_BUILTIN("aes_dec_last") v128_t ctwasm_aes_dec_last(v128_t state, v128_t key);
CTWASM_BUILTIN("aes_imc") v128_t ctwasm_aes_imc(v128_t key);
CTWASM_BUILTIN("clmul_low") v128_t ctwasm_clmul_low(v128_t a, v128_t b);
CTWASM_BUILTIN("clmul_high") v128_t ctwasm_clmul_high(v128_t a, v128_t b);

/* Two results need clang's other calling convention: -Xclang -target-abi -Xclang experimental-mv,
 * with -mmultivalue. No macro tells of it, so define this one as well. */
#ifdef CTWASM_MULTIVALUE_ABI
typedef struct { v128_t abcd, efgh; } ctwasm_sha256_state;
CTWASM_BUILTIN("sha256_block")
ctwasm_sha256_state ctwasm_sha256_block(v128_t abcd, v128_t efgh, v128_t m0, v128_t m1, v128_t m2,
                                        v128_t m3);
#endif

#undef CTWASM_BUILTIN
#endif

#ifdef __cplusplus
}
#endif

#endif
