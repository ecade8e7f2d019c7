;; SHA-256 (FIPS 180-4): the padding, around the builtin that compresses a block.

(import "ctwasm:crypto/v1" "sha256_block" (func $sha256_block untrusted (param s128 s128 s128 s128 s128 s128) (result s128 s128)))

;; The eight words of the hash so far.
(global $sha256_hash i32 (i32.const 0x0600))
;; Room for two blocks: the end of a message, and its padding.
(global $sha256_tail i32 (i32.const 0x0640))

(func $sha256_wipe untrusted
  (call $wipe (global.get $sha256_hash) (i32.const 0x100)))

;; Four big-endian words.
(func $sha256_load untrusted (param $at i32) (result s128)
  (s8x16.swizzle (s128.load (local.get $at)) (s128.const i8x16 3 2 1 0 7 6 5 4 11 10 9 8 15 14 13 12)))

;; Takes the whole blocks of a message into $sha256_hash.
(func $sha256_blocks untrusted (param $msg i32) (param $len i32)
  (local $abcd s128) (local $efgh s128)
  (if (i32.lt_u (local.get $len) (i32.const 64)) (then (return)))
  (local.set $abcd (s128.load (global.get $sha256_hash)))
  (local.set $efgh (s128.load offset=16 (global.get $sha256_hash)))
  (loop $blocks
    (call $sha256_block (local.get $abcd) (local.get $efgh)
      (s128.load offset=0 (local.get $msg)) (s128.load offset=16 (local.get $msg))
      (s128.load offset=32 (local.get $msg)) (s128.load offset=48 (local.get $msg)))
    (local.set $efgh) (local.set $abcd)
    (local.set $msg (i32.add (local.get $msg) (i32.const 64)))
    (br_if $blocks (i32.ge_u (local.tee $len (i32.sub (local.get $len) (i32.const 64))) (i32.const 64))))
  (s128.store (global.get $sha256_hash) (local.get $abcd))
  (s128.store offset=16 (global.get $sha256_hash) (local.get $efgh)))

;; The last 16 bytes of padding: zeros, then the length in bits, big-endian.
(func $sha256_length untrusted (param $bytes s64) (result s128)
  (s8x16.swizzle (s64x2.splat (s64.shl (local.get $bytes) (s64.const 3)))
    (s128.const i8x16 -1 -1 -1 -1 -1 -1 -1 -1 7 6 5 4 3 2 1 0)))

(func $sha256_output untrusted (param $out i32)
  (s128.store (local.get $out) (call $sha256_load (global.get $sha256_hash)))
  (s128.store offset=16 (local.get $out)
    (call $sha256_load (i32.add (global.get $sha256_hash) (i32.const 16))))
  (call $sha256_wipe))

;; Ends a message of `total` bytes, of which those after the last whole block are in $sha256_tail.
;; Scratch space is zero, and so is most of the padding.
(func $sha256_pad untrusted (param $out i32) (param $total i64)
  (local $rest i32) (local $padded i32)
  (local.set $rest (i32.and (i32.wrap_i64 (local.get $total)) (i32.const 63)))
  (local.set $padded (select (i32.const 64) (i32.const 128) (i32.lt_u (local.get $rest) (i32.const 56))))
  (s128.store64_lane 1 (i32.add (global.get $sha256_tail) (i32.sub (local.get $padded) (i32.const 8)))
    (call $sha256_length (s64.classify (local.get $total))))
  (s32.store8 (i32.add (global.get $sha256_tail) (local.get $rest)) (s32.const 0x80))
  (call $sha256_blocks (global.get $sha256_tail) (local.get $padded))
  (call $sha256_output (local.get $out)))
