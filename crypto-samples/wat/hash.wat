;; SHA-512 as NaCl has it.

;; Hashes the `prefix` bytes, at most a block, that the caller has put in $sha512_buffer, followed
;; by a message. HMAC and Ed25519 need no more of a streaming interface than this.
(func $sha512_after_prefix untrusted (param $out i32) (param $prefix i32) (param $msg i32) (param $len i32)
  (local $total i64) (local $taken i32) (local $rest i32)
  (local.set $total (i64.add (i64.extend_i32_u (local.get $prefix)) (i64.extend_i32_u (local.get $len))))
  (call $sha512_swap (global.get $sha512_hash) (global.get $sha512_initial))
  (local.set $taken (call $min (local.get $len) (i32.sub (i32.const 128) (local.get $prefix))))
  (call $copy_short (i32.add (global.get $sha512_buffer) (local.get $prefix)) (local.get $msg) (local.get $taken))
  (local.set $rest (i32.and (i32.wrap_i64 (local.get $total)) (i32.const 127)))
  (if (i64.ge_u (local.get $total) (i64.const 128))
    (then
      (call $sha512_blocks (global.get $sha512_buffer) (i32.const 128))
      (call $sha512_blocks
        (i32.add (local.get $msg) (local.get $taken)) (i32.sub (local.get $len) (local.get $taken)))
      (call $wipe (global.get $sha512_buffer) (i32.const 128))
      (call $copy_short (global.get $sha512_buffer)
        (i32.add (local.get $msg) (i32.sub (local.get $len) (local.get $rest))) (local.get $rest))))
  (call $sha512_pad (local.get $out) (local.get $total)))

(func $crypto_hash (export "crypto_hash") untrusted (param $out i32) (param $msg i32) (param $len i32)
  (call $sha512_after_prefix (local.get $out) (i32.const 0) (local.get $msg) (local.get $len)))

(func $crypto_hashblocks (export "crypto_hashblocks") untrusted
  (param $state i32) (param $msg i32) (param $len i32)
  (call $sha512_swap (global.get $sha512_hash) (local.get $state))
  (call $sha512_blocks (local.get $msg) (local.get $len))
  (call $sha512_output (local.get $state)))
