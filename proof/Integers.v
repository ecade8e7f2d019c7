(** A meaning for the few operators that the examples use, so that they compute real values. *)

From CtWasm Require Export Semantics.
Local Open Scope string_scope.
Local Open Scope N_scope.

Definition word n := N.land n 0xffffffff.
Definition of_bytes := fold_right (fun byte rest => byte + 256 * rest) 0.
Definition byte_of n k := N.land (N.shiftr n (8 * N.of_nat k)) 255.

(** The operands come top first. An operator and its twin differ in their first letter. *)
Definition integer_result name (imm : N) (operands : list value) (k : nat) :=
  let is := String.eqb (substring 1 32 name) in
  let a := last operands 0 in
  let b := hd 0 operands in
  if is "32.add" then word (a + b)
  else if is "32.sub" then word (a + 2 ^ 32 - b)
  else if is "32.mul" then word (a * b)
  else if is "32.div_u" then a / b
  else if is "32.xor" then N.lxor a b
  else if is "32.shl" then word (N.shiftl a (b mod 32))
  else if is "32.shr_u" then N.shiftr a (b mod 32)
  else if is "32.lt_u" then N.b2n (a <? b)
  else if is "32.load" then of_bytes operands
  else if is "32.store" then byte_of a k
  else if is "32x4.extract_lane" then word (N.shiftr a (32 * imm))
  else if is "128.load32_lane" then
    let lane bits := N.shiftl bits (32 * imm) in
    N.ldiff b (lane 0xffffffff) + lane (of_bytes (tl operands))
  else 0.

Definition integers := {|
  compute := integer_result;
  traps name seen := String.eqb name "i32.div_u" && (hd 0 seen =? 0);
  (* As in the tour, a memory has at most two pages. *)
  grows p size n := match p with Memory _ => size / 65536 + n <=? 2 | _ => true end |}.
