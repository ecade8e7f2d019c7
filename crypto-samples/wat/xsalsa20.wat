;; NaCl's uses of Salsa20: the core, HSalsa20, and XSalsa20 with its 24-byte nonce (Bernstein,
;; "Extending the Salsa20 nonce", 2008).

(func $crypto_core_salsa20 (export "crypto_core_salsa20") untrusted
  (param $out i32) (param $in i32) (param $key i32)
  (call $salsa20_start (local.get $key) (s128.load (local.get $in)))
  (call $salsa20_block)
  (call $copy_short (local.get $out) (global.get $salsa20_stream) (i32.const 64))
  (call $salsa20_wipe))

;; Word `i` of the block, as the rounds left it.
(func $hsalsa20_word untrusted (param $i i32) (result s32)
  (s32.load (i32.add (global.get $salsa20_stream) (i32.shl (local.get $i) (i32.const 2)))))

;; HSalsa20 is words 0, 5, 10, 15 and 6 to 9 of the core, without the final addition.
(func $hsalsa20 untrusted (param $out i32) (param $in s128) (param $key i32)
  (local $i i32) (local $at i32)
  (call $salsa20_start (local.get $key) (local.get $in))
  (call $salsa20_permute)
  (loop $words
    (local.set $at (i32.add (local.get $out) (i32.shl (local.get $i) (i32.const 2))))
    (s32.store (local.get $at) (call $hsalsa20_word (i32.mul (local.get $i) (i32.const 5))))
    (s32.store offset=16 (local.get $at) (call $hsalsa20_word (i32.add (local.get $i) (i32.const 6))))
    (local.set $i (i32.add (local.get $i) (i32.const 1)))
    (br_if $words (i32.lt_u (local.get $i) (i32.const 4)))))

(func $crypto_core_hsalsa20 (export "crypto_core_hsalsa20") untrusted
  (param $out i32) (param $in i32) (param $key i32)
  (call $hsalsa20 (local.get $out) (s128.load (local.get $in)) (local.get $key))
  (call $wipe (global.get $salsa20_input) (i32.const 0x80)))

(export "crypto_stream_salsa20_xor" (func $salsa20_xor))

;; Writes out the stream of the input, which is the encryption of zeros.
(func $salsa20_write_stream untrusted (param $out i32) (param $len i32)
  (memory.fill (local.get $out) (i32.const 0) (local.get $len))
  (call $salsa20_drain (local.get $out) (local.get $out) (local.get $len) (i32.const 0)))

(func $crypto_stream_salsa20 (export "crypto_stream_salsa20") untrusted
  (param $out i32) (param $len i32) (param $nonce i32) (param $key i32)
  (call $salsa20_start (local.get $key) (s128.load64_zero (local.get $nonce)))
  (call $salsa20_write_stream (local.get $out) (local.get $len)))

;; The first 16 bytes of the nonce make a subkey, and the other 8 are Salsa20's nonce. The subkey
;; waits in the second block of $salsa20_stream.
(func $xsalsa20_start untrusted (param $nonce i32) (param $key i32)
  (local $subkey i32)
  (local.set $subkey (i32.add (global.get $salsa20_stream) (i32.const 64)))
  (call $hsalsa20 (local.get $subkey) (s128.load (local.get $nonce)) (local.get $key))
  (call $salsa20_start (local.get $subkey) (s128.load64_zero offset=16 (local.get $nonce))))

(func $crypto_stream (export "crypto_stream") untrusted
  (param $out i32) (param $len i32) (param $nonce i32) (param $key i32)
  (call $xsalsa20_start (local.get $nonce) (local.get $key))
  (call $salsa20_write_stream (local.get $out) (local.get $len)))

(func $crypto_stream_xor (export "crypto_stream_xor") untrusted
  (param $out i32) (param $msg i32) (param $len i32) (param $nonce i32) (param $key i32)
  (call $xsalsa20_start (local.get $nonce) (local.get $key))
  (call $salsa20_drain (local.get $out) (local.get $msg) (local.get $len) (i32.const 0)))
