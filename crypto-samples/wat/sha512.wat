;; SHA-512 (FIPS 180-4).
;;
;; The rounds are scalar. The message schedule runs beside them in vectors, two words at a time,
;; and never touches memory.

;; The eight words of the hash so far.
(global $sha512_hash i32 (i32.const 0x0600))
;; Room for two blocks: the start of a message, or its end and padding.
(global $sha512_buffer i32 (i32.const 0x0640))

;; Two big-endian words.
(func $sha512_load untrusted (param $at i32) (param $offset i32) (result s128)
  (call $swap_64x2 (s128.load (i32.add (local.get $at) (local.get $offset)))))

(func $swap_64x2 untrusted (param $x s128) (result s128)
  (s8x16.shuffle 7 6 5 4 3 2 1 0 15 14 13 12 11 10 9 8 (local.get $x) (local.get $x)))

(func $rotr_64x2 untrusted (param $x s128) (param $n i32) (result s128)
  (s128.or
    (s64x2.shr_u (local.get $x) (local.get $n))
    (s64x2.shl (local.get $x) (i32.sub (i32.const 64) (local.get $n)))))

(func $sha512_small_sigma untrusted (param $x s128) (param $i i32) (param $j i32) (param $shift i32)
  (result s128)
  (s128.xor
    (s128.xor (s64x2.shr_u (local.get $x) (local.get $shift)) (call $rotr_64x2 (local.get $x) (local.get $j)))
    (call $rotr_64x2 (local.get $x) (local.get $i))))

;; The second word of one vector and the first of the next.
(func $straddle untrusted (param $low s128) (param $high s128) (result s128)
  (s8x16.shuffle 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 (local.get $low) (local.get $high)))

;; Words 16 and 17 of a schedule, from the pairs that start at words 0, 1, 9 and 14.
(func $sha512_schedule untrusted (param $w0 s128) (param $w1 s128) (param $w9 s128) (param $w14 s128)
  (result s128)
  (s64x2.add
    (s64x2.add
      (s64x2.add (local.get $w0) (local.get $w9))
      (call $sha512_small_sigma (local.get $w1) (i32.const 1) (i32.const 8) (i32.const 7)))
    (call $sha512_small_sigma (local.get $w14) (i32.const 19) (i32.const 61) (i32.const 6))))

(func $sha512_big_sigma untrusted (param $x s64) (param $i s64) (param $j s64) (param $k s64)
  (result s64)
  (s64.xor
    (s64.xor (s64.rotr (local.get $x) (local.get $i)) (s64.rotr (local.get $x) (local.get $j)))
    (s64.rotr (local.get $x) (local.get $k))))

;; One round. `word` is the schedule's word plus the round's constant.
(func $sha512_round untrusted
  (param $a s64) (param $b s64) (param $c s64) (param $d s64)
  (param $e s64) (param $f s64) (param $g s64) (param $h s64) (param $word s64)
  (result s64 s64 s64 s64 s64 s64 s64 s64)
  (local $choice s64) (local $majority s64) (local $t s64)
  (local.set $choice
    (s64.xor (local.get $g) (s64.and (local.get $e) (s64.xor (local.get $f) (local.get $g)))))
  (local.set $majority
    (s64.xor (local.get $b)
      (s64.and (s64.xor (local.get $a) (local.get $b)) (s64.xor (local.get $b) (local.get $c)))))
  (local.set $t
    (s64.add
      (s64.add (s64.add (local.get $h) (local.get $word)) (local.get $choice))
      (call $sha512_big_sigma (local.get $e) (s64.const 14) (s64.const 18) (s64.const 41))))
  (s64.add
    (s64.add (local.get $t) (local.get $majority))
    (call $sha512_big_sigma (local.get $a) (s64.const 28) (s64.const 34) (s64.const 39)))
  (local.get $a) (local.get $b) (local.get $c)
  (s64.add (local.get $d) (local.get $t))
  (local.get $e) (local.get $f) (local.get $g))

;; Adds to the word of the hash at `offset`, and gives the sum.
(func $sha512_accumulate untrusted (param $offset i32) (param $x s64) (result s64)
  (local $at i32)
  (local.set $at (i32.add (global.get $sha512_hash) (local.get $offset)))
  (s64.store (local.get $at) (local.tee $x (s64.add (local.get $x) (s64.load (local.get $at)))))
  (local.get $x))

;; Takes the whole blocks of a message into $sha512_hash.
(func $sha512_blocks untrusted (param $msg i32) (param $len i32)
  (local $a s64) (local $b s64) (local $c s64) (local $d s64)
  (local $e s64) (local $f s64) (local $g s64) (local $h s64)
  (local $w0 s128) (local $w2 s128) (local $w4 s128) (local $w6 s128)
  (local $w8 s128) (local $w10 s128) (local $w12 s128) (local $w14 s128) (local $words s128)
  (local $constants i32) (local $offset i32)
  (local.set $a (s64.load offset=0 (global.get $sha512_hash)))
  (local.set $b (s64.load offset=8 (global.get $sha512_hash)))
  (local.set $c (s64.load offset=16 (global.get $sha512_hash)))
  (local.set $d (s64.load offset=24 (global.get $sha512_hash)))
  (local.set $e (s64.load offset=32 (global.get $sha512_hash)))
  (local.set $f (s64.load offset=40 (global.get $sha512_hash)))
  (local.set $g (s64.load offset=48 (global.get $sha512_hash)))
  (local.set $h (s64.load offset=56 (global.get $sha512_hash)))
  (loop $blocks
    (if (i32.lt_u (local.get $len) (i32.const 128)) (then (return)))
    (local.set $w0 (call $sha512_load (local.get $msg) (i32.const 0)))
    (local.set $w2 (call $sha512_load (local.get $msg) (i32.const 16)))
    (local.set $w4 (call $sha512_load (local.get $msg) (i32.const 32)))
    (local.set $w6 (call $sha512_load (local.get $msg) (i32.const 48)))
    (local.set $w8 (call $sha512_load (local.get $msg) (i32.const 64)))
    (local.set $w10 (call $sha512_load (local.get $msg) (i32.const 80)))
    (local.set $w12 (call $sha512_load (local.get $msg) (i32.const 96)))
    (local.set $w14 (call $sha512_load (local.get $msg) (i32.const 112)))
    (local.set $constants (global.get $sha512_constants))
    ;; After 16 rounds every local is back in its role, so unrolling that far saves every move.
    (loop $sixteen_rounds
      (local.set $offset (i32.const 0))
      (loop $two_rounds
        (local.set $words
          (s64x2.add (local.get $w0) (s128.load (i32.add (local.get $constants) (local.get $offset)))))
        ;; The window of 16 words moves on by two.
        (local.get $w2) (local.get $w4) (local.get $w6) (local.get $w8)
        (local.get $w10) (local.get $w12) (local.get $w14)
        (call $sha512_schedule
          (local.get $w0) (call $straddle (local.get $w0) (local.get $w2))
          (call $straddle (local.get $w8) (local.get $w10)) (local.get $w14))
        (local.set $w14) (local.set $w12) (local.set $w10) (local.set $w8)
        (local.set $w6) (local.set $w4) (local.set $w2) (local.set $w0)
        ;; The first round leaves its eight results on the stack for the second.
        (local.get $a) (local.get $b) (local.get $c) (local.get $d)
        (local.get $e) (local.get $f) (local.get $g) (local.get $h)
        (call $sha512_round (s64x2.extract_lane 0 (local.get $words)))
        (call $sha512_round (s64x2.extract_lane 1 (local.get $words)))
        (local.set $h) (local.set $g) (local.set $f) (local.set $e)
        (local.set $d) (local.set $c) (local.set $b) (local.set $a)
        (local.set $offset (i32.add (local.get $offset) (i32.const 16)))
        (br_if $two_rounds (i32.lt_u (local.get $offset) (i32.const 128))))
      (local.set $constants (i32.add (local.get $constants) (i32.const 128)))
      (br_if $sixteen_rounds
        (i32.lt_u (local.get $constants) (i32.add (global.get $sha512_constants) (i32.const 640)))))
    (local.set $a (call $sha512_accumulate (i32.const 0) (local.get $a)))
    (local.set $b (call $sha512_accumulate (i32.const 8) (local.get $b)))
    (local.set $c (call $sha512_accumulate (i32.const 16) (local.get $c)))
    (local.set $d (call $sha512_accumulate (i32.const 24) (local.get $d)))
    (local.set $e (call $sha512_accumulate (i32.const 32) (local.get $e)))
    (local.set $f (call $sha512_accumulate (i32.const 40) (local.get $f)))
    (local.set $g (call $sha512_accumulate (i32.const 48) (local.get $g)))
    (local.set $h (call $sha512_accumulate (i32.const 56) (local.get $h)))
    (local.set $msg (i32.add (local.get $msg) (i32.const 128)))
    (local.set $len (i32.sub (local.get $len) (i32.const 128)))
    (br $blocks)))

;; Copies eight words, from big-endian to little-endian or back.
(func $sha512_swap untrusted (param $to i32) (param $from i32)
  (local $offset i32)
  (loop $pairs
    (s128.store (i32.add (local.get $to) (local.get $offset))
      (call $sha512_load (local.get $from) (local.get $offset)))
    (local.set $offset (i32.add (local.get $offset) (i32.const 16)))
    (br_if $pairs (i32.lt_u (local.get $offset) (i32.const 64)))))

(func $sha512_output untrusted (param $out i32)
  (call $sha512_swap (local.get $out) (global.get $sha512_hash))
  (call $wipe (global.get $sha512_hash) (i32.const 0x140)))

;; Ends a message of `total` bytes, of which those after the last whole block are in $sha512_buffer.
(func $sha512_pad untrusted (param $out i32) (param $total i64)
  (local $rest i32) (local $padded i32)
  (local.set $rest (i32.and (i32.wrap_i64 (local.get $total)) (i32.const 127)))
  ;; The buffer is zero after the message, and so is most of the padding.
  (s32.store8 (i32.add (global.get $sha512_buffer) (local.get $rest)) (s32.const 0x80))
  (local.set $padded (select (i32.const 128) (i32.const 256) (i32.lt_u (local.get $rest) (i32.const 112))))
  (s128.store (i32.add (global.get $sha512_buffer) (i32.sub (local.get $padded) (i32.const 16)))
    (call $swap_64x2
      (s64x2.replace_lane 1 (s128.const i64x2 0 0) (s64.classify (i64.shl (local.get $total) (i64.const 3))))))
  (call $sha512_blocks (global.get $sha512_buffer) (local.get $padded))
  (call $sha512_output (local.get $out)))
