;; ECDH and ECDSA with SHA-256 on P-256 (SEC 1, sections 3.3.1 and 4.1), with the nonces of RFC 6979.
;;
;; A scalar is 32 big-endian bytes, from 1 to n - 1. A point is the byte 4, and then x and y. A
;; signature is the scalars r and s.

;; Elements modulo n: the secret key, the nonce, the digest, and the signature.
(global $ecdsa_d i32 (i32.const 0x0f00))
(global $ecdsa_k i32 (i32.const 0x0f28))
(global $ecdsa_e i32 (i32.const 0x0f50))
(global $ecdsa_r i32 (i32.const 0x0f78))
(global $ecdsa_s i32 (i32.const 0x0fa0))
;; 32 bytes on their way from one form to another.
(global $ecdsa_bytes i32 (i32.const 0x0fe0))
;; The generator's K. Its V is followed by what is hashed with it: a byte, the key, the digest and noise.
(global $generator_k i32 (i32.const 0x1000))
(global $generator_v i32 (i32.const 0x1020))
;; The multiple of the public key, while that of the base is made.
(global $ecdsa_point i32 (i32.const 0x1100))

(func $p256_wipe untrusted
  (memory.fill (global.get $gcd_f) (i32.const 0) (i32.const 0x1100)))

;; Fails unless the scalar is from 1 to n - 1.
(func $scalar_decode untrusted (param $out i32) (param $scalar i32) (result s32)
  (s32.or (call $fn_decode (local.get $out) (local.get $scalar)) (call $fail_if (call $fn_is_zero (local.get $out)))))

(func (export "public_key") untrusted (param $point i32) (param $scalar i32) (result s32)
  (call $scalar_decode (global.get $ecdsa_d) (local.get $scalar))
  (call $point_base_multiple (local.get $scalar))
  (call $point_encode (local.get $point))
  (call $enforce (local.get $point) (i32.const 65))
  (call $p256_wipe))

;; The order is prime, so with a good scalar and a good point the product is never neutral.
(func (export "ecdh") untrusted (param $out i32) (param $scalar i32) (param $point i32) (result s32)
  (s32.or (call $scalar_decode (global.get $ecdsa_d) (local.get $scalar)) (call $point_decode (local.get $point)))
  (call $point_multiply (local.get $scalar))
  (call $point_encode_x (local.get $out))
  (call $enforce (local.get $out) (i32.const 32))
  (call $p256_wipe))

(func $ecdsa_digest untrusted (param $msg i32) (param $len i32)
  (call $sha256_rest (global.get $ecdsa_bytes) (i32.const 0) (i32.const 0) (local.get $msg) (local.get $len))
  (drop (call $fn_decode (global.get $ecdsa_e) (global.get $ecdsa_bytes))))

;; The point's x, modulo n.
(func $ecdsa_x untrusted (param $out i32)
  (call $point_encode_x (global.get $ecdsa_bytes))
  (drop (call $fn_decode (local.get $out) (global.get $ecdsa_bytes))))

;; V = HMAC(K, V).
(func $generator_step untrusted
  (call $hmac_sha256 (global.get $generator_v) (global.get $generator_v) (i32.const 32) (global.get $generator_k) (i32.const 32)))

;; K = HMAC(K, V, `byte` and the `len` bytes after it), and then a step.
(func $generator_rekey untrusted (param $byte s32) (param $len i32)
  (s32.store8 offset=32 (global.get $generator_v) (local.get $byte))
  (call $hmac_sha256 (global.get $generator_k) (global.get $generator_v) (i32.add (local.get $len) (i32.const 33))
    (global.get $generator_k) (i32.const 32))
  (call $generator_step))

;; Leaves in V the candidate for a nonce that follows `skipped` others (RFC 6979, sections 3.2 and 3.6).
(func $generate_nonce untrusted (param $scalar i32) (param $noise i32) (param $noise_len i32) (param $skipped i32)
  (memory.fill (global.get $generator_v) (i32.const 1) (i32.const 32))
  (call $copy_32 (i32.add (global.get $generator_v) (i32.const 33)) (local.get $scalar))
  (call $fn_encode (i32.add (global.get $generator_v) (i32.const 65)) (global.get $ecdsa_e))
  (call $copy_short (i32.add (global.get $generator_v) (i32.const 97)) (local.get $noise) (local.get $noise_len))
  (call $generator_rekey (s32.const 0) (i32.add (local.get $noise_len) (i32.const 64)))
  (call $generator_rekey (s32.const 1) (i32.add (local.get $noise_len) (i32.const 64)))
  (loop $candidates
    (call $generator_step)
    (if (local.get $skipped)
      (then
        (call $generator_rekey (s32.const 0) (i32.const 0))
        (local.set $skipped (i32.sub (local.get $skipped) (i32.const 1)))
        (br $candidates)))))

;; One candidate in 2^32 is no nonce. Nothing here can branch on that, so the call fails, and the
;; host calls again with one more `skipped`. An unused candidate says nothing of the next.
(func (export "ecdsa_sign") untrusted
  (param $sig i32) (param $msg i32) (param $len i32) (param $scalar i32)
  (param $noise i32) (param $noise_len i32) (param $skipped i32) (result s32)
  (if (i32.gt_u (local.get $noise_len) (i32.const 64)) (then (return (s32.const -1))))
  (call $ecdsa_digest (local.get $msg) (local.get $len))
  (call $generate_nonce (local.get $scalar) (local.get $noise) (local.get $noise_len) (local.get $skipped))
  (call $scalar_decode (global.get $ecdsa_d) (local.get $scalar))
  (s32.or (call $scalar_decode (global.get $ecdsa_k) (global.get $generator_v)))
  (call $point_base_multiple (global.get $generator_v))
  (call $ecdsa_x (global.get $ecdsa_r))
  ;; s = (e + r d) / k
  (call $fn_mul (global.get $ecdsa_s) (global.get $ecdsa_r) (global.get $ecdsa_d))
  (call $element_add (global.get $ecdsa_s) (global.get $ecdsa_e))
  (call $fn_invert (global.get $ecdsa_k) (global.get $ecdsa_k))
  (call $fn_mul (global.get $ecdsa_s) (global.get $ecdsa_s) (global.get $ecdsa_k))
  (s32.or (call $fail_if (s32.or (call $fn_is_zero (global.get $ecdsa_r)) (call $fn_is_zero (global.get $ecdsa_s)))))
  (call $fn_encode (local.get $sig) (global.get $ecdsa_r))
  (call $fn_encode (i32.add (local.get $sig) (i32.const 32)) (global.get $ecdsa_s))
  (call $enforce (local.get $sig) (i32.const 64))
  (call $p256_wipe))

;; Writes a / s to $ecdsa_bytes, once $ecdsa_s is inverted.
(func $ecdsa_over_s untrusted (param $a i32)
  (call $fn_mul (global.get $ecdsa_k) (local.get $a) (global.get $ecdsa_s))
  (call $fn_encode (global.get $ecdsa_bytes) (global.get $ecdsa_k)))

;; Checks that r is the x of (e G + r Q) / s. The neutral point gives 0, which r is not.
(func (export "ecdsa_verify") untrusted (param $sig i32) (param $msg i32) (param $len i32) (param $point i32) (result s32)
  (call $ecdsa_digest (local.get $msg) (local.get $len))
  (call $scalar_decode (global.get $ecdsa_r) (local.get $sig))
  (s32.or (call $scalar_decode (global.get $ecdsa_s) (i32.add (local.get $sig) (i32.const 32))))
  (s32.or (call $point_decode (local.get $point)))
  (call $fn_invert (global.get $ecdsa_s) (global.get $ecdsa_s))
  (call $ecdsa_over_s (global.get $ecdsa_r))
  (call $point_multiply (global.get $ecdsa_bytes))
  (call $point_copy (global.get $ecdsa_point) (global.get $x1))
  (call $ecdsa_over_s (global.get $ecdsa_e))
  (call $point_base_multiple (global.get $ecdsa_bytes))
  (call $point_copy (global.get $x2) (global.get $ecdsa_point))
  (call $point_add)
  (call $ecdsa_x (global.get $ecdsa_k))
  (call $fn_encode (global.get $ecdsa_bytes) (global.get $ecdsa_k))
  (s32.or (call $refuse_unequal_bytes (global.get $ecdsa_bytes) (local.get $sig) (i32.const 32)))
  (call $p256_wipe))
