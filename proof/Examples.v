(** The theorems are about something: real programs meet their hypotheses, and run. *)

From CtWasm Require Import Noninterference Soundness Integers Leaks Programs.
Local Open Scope N_scope.

(** The typing rule for operators admits each one of the language. *)
Example every_operator_is_harmless : forallb harmless operators = true.
Proof. vm_compute. reflexivity. Qed.

Example a_secret_division_is_not : harmless (Operator "s32.div_u" (Sig [S32; S32] [S32]) 2) = false.
Proof. reflexivity. Qed.

(** A builtin that runs as an instruction of the CPU: a function that applies one operator. *)
Definition applying (op : operator) :=
  let arguments := map (fun k => Do (LocalGet k)) (seq 0 (length (takes op))) in
  Fn Untrusted op [] (arguments ++ [Do (Numeric op 0)]).

Example every_builtin_is_well_typed : well_typed (Program (map applying builtins) [] [] [] [] 0).
Proof. apply checker_is_sound. vm_compute. reflexivity. Qed.

(** * TEA, from the samples *)

Example tea_is_well_typed : well_typed tea.
Proof. apply checker_is_sound. vm_compute. reflexivity. Qed.

Definition tea_encrypt := nth 5 (functions tea) branch_leak.

(** Encrypts the block at address 0 with the key at address 8. The stack has its top first. *)
Definition encrypting (bytes : N -> value) :=
  let memory := {| size := 2 * 65536; cell := bytes |} in
  let s := {| global_at _ := 0x9e3779b9; row_at _ := row_at blank (Data 0) |} in
  start (set_row s (Memory 0) memory) tea_encrypt [8; 0].

(** The published ciphertext for a block and a key of zeros. *)
Example tea_computes_its_test_vector :
  match after integers tea 3000 (encrypting (fun _ => 0)) with
  | Returned s [] =>
      let word_at a := of_bytes (map (fun k => cell (row_at s (Memory 0)) (a + k)) [0; 1; 2; 3]) in
      Some (word_at 0, word_at 4)
  | _ => None
  end = Some (0x41ea3a0a, 0x94baa940).
Proof. vm_compute. reflexivity. Qed.

(** Every hypothesis of the theorem is met, by any two contents of the memory. *)
Example tea_is_constant_time bytes bytes' n :
  observed integers tea n (encrypting bytes) = observed integers tea n (encrypting bytes').
Proof.
  apply untrusted_code_is_constant_time.
  - exact tea_is_well_typed.
  - now apply nth_In, PeanoNat.Nat.ltb_lt.
  - reflexivity.
  - now apply set_row_agree.
  - now repeat constructor.
Qed.

(** * Other ways to run *)

Definition endless := Fn Untrusted (Sig [] []) [] [Loop (Sig [] []) [Br 0]].

Example a_well_typed_program_may_never_end :
  well_typed (alone endless) /\
  forall n, exists s f, after zeros (alone endless) n (start blank endless []) = Running s f [].
Proof.
  split; [now apply checker_is_sound|]. set (first := start blank endless []).
  assert (H : forall n, In (after zeros (alone endless) n first)
                           [first; after zeros (alone endless) 1 first]).
  { induction n as [|n [IH | [IH | []]]]; [now left | ..];
      change (after ?M ?P (S n) first) with (snd (step M P (after M P n first)));
      rewrite <- IH; [now right; left | now left]. }
  intro n; destruct (H n) as [<- | [<- | []]]; repeat eexists.
Qed.

Definition underflow := Fn Untrusted (Sig [] []) [] [Do Drop].

(** So it says something that two well-typed runs are [alike]. *)
Example an_ill_typed_program_may_get_stuck :
  after zeros (alone underflow) 1 (start blank underflow []) = Stuck.
Proof. reflexivity. Qed.

Example the_leaks_are_ill_typed fn : In fn [branch_leak; address_leak] -> ~ well_typed (alone fn).
Proof.
  intros Hleak Htyped.
  exact (a_well_typed_leak_refutes_the_theorem fn Hleak Htyped untrusted_code_is_constant_time).
Qed.
