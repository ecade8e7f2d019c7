(** Two programs that leak. Each gives two different traces, so the theorem fails for any rules that
    accept it. This file does not lean on the proof: the controls use it with a rule dropped. *)

From CtWasm Require Export Statement Signatures.
Local Open Scope N_scope.

(** [(if (local.get $secret) (then))] *)
Definition branch_leak := Fn Untrusted (Sig [S32] []) [] [Do (LocalGet 0); If (Sig [] []) [] []].

(** [(s32.load (local.get $secret))] *)
Definition address_leak :=
  Fn Untrusted (Sig [S32] [S32]) [] [Do (LocalGet 0); Do (Load s32_load 0 0)].

Definition alone fn := Program [fn] [] [Secret] [] [] 0.

Definition zeros := {| compute _ _ _ _ := 0; traps _ _ := false; grows _ _ _ := false |}.
Definition blank := {| global_at _ := 0; row_at _ := {| size := 65536; cell _ := 0 |} |}.

Definition second_step fn secret := observed zeros (alone fn) 1 (start blank fn [secret]).

Example a_branch_shows_the_secret secret : second_step branch_leak secret = [Condition secret].
Proof. reflexivity. Qed.

Example an_address_shows_the_secret secret :
  second_step address_leak secret = [Address (Memory 0) secret].
Proof. rewrite <- (N.add_0_r secret) at 2. reflexivity. Qed.

Theorem a_well_typed_leak_refutes_the_theorem fn :
  In fn [branch_leak; address_leak] -> well_typed (alone fn) -> ~ noninterference.
Proof.
  intros Hleak Htyped Htheorem.
  assert (Hsame : second_step fn 0 = second_step fn 1).
  { apply Htheorem; trivial; destruct Hleak as [<- | [<- | []]]; now repeat constructor. }
  destruct Hleak as [<- | [<- | []]]; discriminate Hsame.
Qed.
