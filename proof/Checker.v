(** The type checker, as a function. It is extracted, and run beside the validator.

    Like the validator it checks dead code too, where an operand's type may be unknown. *)

From Coq Require Import Arith.
From CtWasm Require Export Typing.

Notation "x <- a ;; b" := (match a with Some x => b | None => None end)
  (at level 61, a at next level, right associativity, only parsing).
Notation "'require' c ;; b" := (if c then b else None)
  (at level 61, c at next level, right associativity, only parsing).

(** * The stack *)

Inductive slot := Known (t : type) | AnySecret | Any.

(** The operands of the innermost block. In dead code there is an endless supply below them. *)
Record operands := { slots : list slot; dead : bool }.

Definition exactly ts := {| slots := map Known ts; dead := false |}.
Definition unreached := {| slots := []; dead := true |}.

(** What is known of a value that is both an [a] and a [b], if there can be one. *)
Definition meet a b :=
  match a, b with
  | Any, c | c, Any => Some c
  | AnySecret, AnySecret => Some AnySecret
  | Known t, AnySecret | AnySecret, Known t => require is_secret t ;; Some (Known t)
  | Known t, Known u => require type_eq t u ;; Some (Known t)
  end.

Definition push new st := {| slots := new ++ slots st; dead := dead st |}.

Definition pop st :=
  match slots st with
  | top :: rest => Some (top, {| slots := rest; dead := dead st |})
  | [] => require dead st ;; Some (Any, st)
  end.

Fixpoint pop_all ts st :=
  match ts with
  | [] => Some st
  | t :: ts => top <- pop st ;; _ <- meet (fst top) (Known t) ;; pop_all ts (snd top)
  end.

Definition transform ins outs st := st <- pop_all ins st ;; Some (push (map Known outs) st).

(** Pops a condition of type [c] and two operands of one type. *)
Definition pop_choice c st :=
  st <- pop_all [c] st ;; b <- pop st ;; a <- pop (snd b) ;;
  both <- meet (fst a) (fst b) ;; Some (both, snd a).

Definition jump ts st := _ <- pop_all ts st ;; Some unreached.

Definition ends_with ts st :=
  match pop_all ts st with Some {| slots := [] |} => true | _ => false end.

(** * Instructions *)

Definition label_eq (a b : label) : {a = b} + {a <> b}.
Proof. decide equality. Defined.

Definition allows caller callee :=
  match caller, callee with Untrusted, Trusted => false | _, _ => true end.

Definition each (check : instr -> operands -> option operands) :=
  fix each code st :=
    match code with [] => Some st | i :: next => st <- check i st ;; each next st end.

Definition check_block check code ins outs :=
  match each check code (exactly ins) with Some st => ends_with outs st | None => false end.

Section Function.
Variables (P : program) (fn : function).

(** The type of an instruction that has only one. *)
Definition fixed_type i : option (list type * list type) :=
  let three := Some ([I32; I32; I32], []) in
  let local := nth_error (local_types fn) in
  let memory := nth_error (memories P) in
  let table := nth_error (tables P) in
  let accessing op m t := l <- memory m ;; require label_eq l (label_of (moved op)) ;; Some t in
  match i with
  | Nop => Some ([], [])
  | Drop | Select None | SecretSelect | RefIsNull => None
  | Select (Some t) => Some ([I32; t; t], [t])
  | Classify t => require label_eq (label_of t) Secret ;; Some ([lowered t], [t])
  | Declassify t =>
      require label_eq (label_of t) Secret ;;
      match trust_of fn with Trusted => Some ([t], [lowered t]) | Untrusted => None end
  | Const t _ => Some ([], [t])
  | Numeric op _ => require harmless op ;; Some (takes op, gives op)
  | RefFunc f => _ <- nth_error (functions P) f ;; Some ([], [Ref Func])
  | LocalGet k => t <- local k ;; Some ([], [t])
  | LocalSet k => t <- local k ;; Some ([t], [])
  | LocalTee k => t <- local k ;; Some ([t], [t])
  | GlobalGet k =>
      match nth_error (globals P) k with Some (Global _ t) => Some ([], [t]) | _ => None end
  | GlobalSet k =>
      match nth_error (globals P) k with Some (Global Mutable t) => Some ([t], []) | _ => None end
  | Load op m _ => accessing op m ([I32], [moved op])
  | LoadLane op m _ _ => accessing op m ([moved op; I32], [moved op])
  | Store op m _ _ => accessing op m ([moved op; I32], [])
  | MemorySize m => _ <- memory m ;; Some ([], [I32])
  | MemoryGrow m => _ <- memory m ;; Some ([I32], [I32])
  | MemoryFill m => _ <- memory m ;; three
  | MemoryCopy to from =>
      l <- memory from ;; l' <- memory to ;;
      match l, l' with Secret, Public => None | _, _ => three end
  | MemoryInit m d => _ <- memory m ;; require lt_dec d (datas P) ;; three
  | DataDrop d => require lt_dec d (datas P) ;; Some ([], [])
  | TableGet x => r <- table x ;; Some ([I32], [Ref r])
  | TableSet x => r <- table x ;; Some ([Ref r; I32], [])
  | TableSize x => _ <- table x ;; Some ([], [I32])
  | TableGrow x => r <- table x ;; Some ([I32; Ref r], [I32])
  | TableFill x => r <- table x ;; Some ([I32; Ref r; I32], [])
  | TableCopy to from =>
      r <- table to ;; r' <- table from ;; require type_eq (Ref r) (Ref r') ;; three
  | TableInit x e =>
      r <- table x ;; r' <- nth_error (elems P) e ;; require type_eq (Ref r) (Ref r') ;; three
  | ElemDrop e => _ <- nth_error (elems P) e ;; Some ([], [])
  end.

Definition check_simple i st :=
  match i with
  | Drop => top <- pop st ;; Some (snd top)
  | Select None =>
      c <- pop_choice I32 st ;;
      match fst c with Known (Ref _) => None | t => Some (push [t] (snd c)) end
  | SecretSelect => c <- pop_choice S32 st ;; t <- meet (fst c) AnySecret ;; Some (push [t] (snd c))
  | RefIsNull =>
      top <- pop st ;;
      match fst top with Known (Ref _) | Any => Some (push [Known I32] (snd top)) | _ => None end
  | _ => t <- fixed_type i ;; transform (fst t) (snd t) st
  end.

Definition callee_type c :=
  match c with
  | Direct f =>
      g <- nth_error (functions P) f ;;
      require allows (trust_of fn) (trust_of g) ;; Some (takes g, gives g)
  | Indirect x tr t =>
      match nth_error (tables P) x with
      | Some Func => require allows (trust_of fn) tr ;; Some (I32 :: takes t, gives t)
      | _ => None
      end
  end.

(** Whether [br_table] may go to block [k], when its default carries [n] values. *)
Definition may_target L n st k :=
  match nth_error L k with
  | Some ts => if pop_all ts st then length ts =? n else false
  | None => false
  end.

Fixpoint check_instr (L : list (list type)) i st {struct i} :=
  match i with
  | Do i => check_simple i st
  | Unreachable => Some unreached
  | Block t inner =>
      require check_block (check_instr (gives t :: L)) inner (takes t) (gives t) ;;
      transform (takes t) (gives t) st
  | Loop t inner =>
      require check_block (check_instr (takes t :: L)) inner (takes t) (gives t) ;;
      transform (takes t) (gives t) st
  | If t yes no =>
      require check_block (check_instr (gives t :: L)) yes (takes t) (gives t) ;;
      require check_block (check_instr (gives t :: L)) no (takes t) (gives t) ;;
      transform (I32 :: takes t) (gives t) st
  | Br k => ts <- nth_error L k ;; jump ts st
  | BrIf k => ts <- nth_error L k ;; transform (I32 :: ts) ts st
  | BrTable ks default =>
      ts <- nth_error L default ;; st <- pop_all [I32] st ;;
      require forallb (may_target L (length ts) st) ks ;; jump ts st
  | Return => jump (gives fn) st
  | Call c => t <- callee_type c ;; transform (fst t) (snd t) st
  | ReturnCall c =>
      t <- callee_type c ;; require list_eq_dec type_eq (snd t) (gives fn) ;; jump (fst t) st
  end.

End Function.

Definition check P :=
  forallb (fun fn => check_block (check_instr P fn [gives fn]) (body fn) [] (gives fn))
          (functions P).
