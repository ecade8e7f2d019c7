;; Each step for a low half and then for a high half, round a loop. The loads of the state are
;; neighbours, the key serves both halves, and the high half is stored first.
(module
  (memory secret 1)
  (func (export "mix") untrusted (param $state i32) (param $key i32) (param $n i32)
    (local $low s128) (local $high s128) (local $k s128)
    (local.set $low (s128.load (local.get $state)))
    (local.set $high (s128.load offset=16 (local.get $state)))
    (loop $rounds
      (local.set $k (s128.load (local.get $key)))
      (local.set $low (call $step (local.get $low) (local.get $k)))
      (local.set $high (call $step (local.get $high) (local.get $k)))
      (local.set $key (i32.add (local.get $key) (i32.const 16)))
      (br_if $rounds (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))
    (s128.store offset=16 (local.get $state) (local.get $high))
    (s128.store (local.get $state) (local.get $low)))
  (func $step untrusted (param $x s128) (param $k s128) (result s128)
    (local.set $x (s32x4.add (local.get $x) (local.get $k)))
    (s128.xor
      (s32x4.shl (local.get $x) (i32.const 7))
      (s8x16.shuffle 2 3 0 1 6 7 4 5 10 11 8 9 14 15 12 13 (local.get $x) (local.get $x)))))
