;; SHA-256 of a message that is all in memory.

(func $sha256 (export "sha256") untrusted (param $out i32) (param $msg i32) (param $len i32)
  (local $rest i32)
  (call $copy_32 (global.get $sha256_hash) (global.get $sha256_initial))
  (call $sha256_blocks (local.get $msg) (local.get $len))
  (local.set $rest (i32.and (local.get $len) (i32.const 63)))
  (call $copy_short (global.get $sha256_tail)
    (i32.add (local.get $msg) (i32.sub (local.get $len) (local.get $rest))) (local.get $rest))
  (call $sha256_pad (local.get $out) (i64.extend_i32_u (local.get $len))))
