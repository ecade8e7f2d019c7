;; NaCl's Poly1305, whose last block ends with a one where the message does.

;; The tag of a message, as two words.
(func $poly1305 untrusted (param $msg i32) (param $len i32) (param $key i32) (result s64 s64)
  (local $r0 s64) (local $r1 s64) (local $rest i32) (local $one s64)
  (call $poly1305_clamp (local.get $key))
  (local.set $r1) (local.set $r0)
  (call $poly1305_blocks (s64.const 0) (s64.const 0) (s64.const 0) (local.get $r0) (local.get $r1)
    (local.get $msg) (local.get $len))
  (if (param s64 s64 s64) (result s64 s64 s64) (local.tee $rest (i32.and (local.get $len) (i32.const 15)))
    (then
      (local.set $one (s64.shl (s64.const 1) (call $bytes (local.get $rest))))
      (call $poly1305_step (local.get $r0) (local.get $r1)
        (s64.add128
          (call $load_short (i32.add (local.get $msg) (i32.sub (local.get $len) (local.get $rest))) (local.get $rest))
          (select (local.get $one) (s64.const 0) (i32.lt_u (local.get $rest) (i32.const 8)))
          (select (s64.const 0) (local.get $one) (i32.lt_u (local.get $rest) (i32.const 8))))
        (s64.const 0))))
  (call $poly1305_finish (local.get $r0) (local.get $r1)
    (s64.load offset=16 (local.get $key)) (s64.load offset=24 (local.get $key))))

(func $crypto_onetimeauth (export "crypto_onetimeauth") untrusted
  (param $out i32) (param $msg i32) (param $len i32) (param $key i32)
  (local $low s64) (local $high s64)
  (call $poly1305 (local.get $msg) (local.get $len) (local.get $key))
  (local.set $high) (local.set $low)
  (s64.store (local.get $out) (local.get $low))
  (s64.store offset=8 (local.get $out) (local.get $high)))

(func $crypto_onetimeauth_verify (export "crypto_onetimeauth_verify") untrusted
  (param $tag i32) (param $msg i32) (param $len i32) (param $key i32) (result s32)
  (call $poly1305 (local.get $msg) (local.get $len) (local.get $key))
  (s64.sub128 (s64.load (local.get $tag)) (s64.load offset=8 (local.get $tag)))
  (call $fail_if (s64.ne (s64.or) (s64.const 0))))
