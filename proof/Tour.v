(** The model runs tour.wat as the interpreter does: with the same observations, results and traps. *)

From CtWasm Require Import Soundness Integers Programs.
Local Open Scope string_scope.
Local Open Scope list_scope.
Local Open Scope N_scope.

(** How the interpreter reports an observation. The model shows more: which row an address is in,
    and all the bits of a condition. *)
Definition reported seen :=
  match seen with
  | Condition c => [("condition", N.min c 1)]
  | Index i => [("condition", i)]
  | Callee i => [("callee", i)]
  | Address _ a => [("address", a)]
  | Size n => [("size", n)]
  | Operands vs => map (pair "operand") (rev vs)
  | Declassified v => [("declassified", v)]
  end.

(** The trace, and the results unless there is a trap. A run that does not end reports that. *)
Fixpoint run (fuel : nat) now :=
  match now, fuel with
  | Returned _ results, _ => ([], Some (rev results))
  | Trapped _, _ => ([], None)
  | Running _ _ _, S fuel =>
      let (seen, next) := step integers tour now in
      let (trace, results) := run fuel next in (flat_map reported seen ++ trace, results)
  | _, _ => ([("unfinished", 0)], None)
  end.

Definition row_of cells := {| size := N.of_nat (length cells); cell a := nth (N.to_nat a) cells 0 |}.

(** What instantiation makes of the tour's declarations. *)
Definition instantiated := {|
  global_at _ := 0;
  row_at p := match p with
              | Memory _ => {| size := 65536; cell _ := 0 |}
              | Table _ => row_of [0; 0; 0; 0]
              | Data _ => row_of [1; 2; 3; 4; 5; 6; 7; 8]
              | Elem _ => row_of [4; 5]
              end |}.

Example the_tour_is_well_typed : well_typed tour.
Proof. apply checker_is_sound. vm_compute. reflexivity. Qed.

Example the_model_agrees_with_the_interpreter :
  let entry := hd (Fn Trusted (Sig [] []) [] []) (functions tour) in
  map (fun '(ending, _) => (ending, run 2000 (start instantiated entry [ending]))) interpreted
  = interpreted.
Proof. vm_compute. reflexivity. Qed.
