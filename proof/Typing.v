(** Which programs are well-typed. The numbers are those of the rules in docs/language.md.

    Nothing is asked of the code that follows a jump. The validator does check it, so the theorems
    cover more programs than the validator accepts. *)

From CtWasm Require Export Syntax.

(** Rule 4: what a branch, and what a load or a store, may be steered by. *)
Definition selector t := t = I32.
Definition address t := t = I32.

(** Rule 3. *)
Definition may_call caller callee := caller = Trusted \/ callee = Untrusted.

(** Rule 7: bytes may move up. *)
Definition may_flow from to := from = Public \/ to = Secret.

Definition is_public t := match label_of t with Public => true | Secret => false end.
Definition is_secret t := negb (is_public t).
Definition is_reference t := match t with Ref _ => true | _ => false end.
Definition lowered t := match t with S32 => I32 | S64 => I64 | S128 => V128 | t => t end.

(** Rule 5: an operator reveals no secret, and gives only secrets if it takes any. *)
Definition harmless (op : operator) :=
  forallb is_public (firstn (reveals op) (takes op))
  && (forallb is_public (takes op) || forallb is_secret (gives op)).

Definition local_types (fn : function) := rev (takes fn) ++ variables fn.

Notation "xs @ k == x" := (nth_error xs k = Some x) (at level 70, k at next level).

Section Function.
Variables (P : program) (fn : function).

(** [simple_type i ins outs]: within [fn], [i] takes [ins] and gives [outs], the top first. *)
Inductive simple_type : simple -> list type -> list type -> Prop :=
| nop : simple_type Nop [] []
| drop t : simple_type Drop [t] []
| select t : is_reference t = false -> simple_type (Select None) [I32; t; t] [t]
| typed_select t : simple_type (Select (Some t)) [I32; t; t] [t]
| secret_select t : label_of t = Secret -> simple_type SecretSelect [S32; t; t] [t]
| classify t : label_of t = Secret -> simple_type (Classify t) [lowered t] [t]
| declassify t :
    label_of t = Secret -> trust_of fn = Trusted -> simple_type (Declassify t) [t] [lowered t]
| const t v : simple_type (Const t v) [] [t]
| numeric op imm : harmless op = true -> simple_type (Numeric op imm) (takes op) (gives op)
| ref_func f g : functions P @ f == g -> simple_type (RefFunc f) [] [Ref Func]
| ref_is_null r : simple_type RefIsNull [Ref r] [I32]
| local_get k t : local_types fn @ k == t -> simple_type (LocalGet k) [] [t]
| local_set k t : local_types fn @ k == t -> simple_type (LocalSet k) [t] []
| local_tee k t : local_types fn @ k == t -> simple_type (LocalTee k) [t] [t]
| global_get k mut t : globals P @ k == Global mut t -> simple_type (GlobalGet k) [] [t]
| global_set k t : globals P @ k == Global Mutable t -> simple_type (GlobalSet k) [t] []
| load op m offset a :
    address a -> memories P @ m == label_of (moved op) ->
    simple_type (Load op m offset) [a] [moved op]
| load_lane op m offset imm a :
    address a -> memories P @ m == label_of (moved op) ->
    simple_type (LoadLane op m offset imm) [moved op; a] [moved op]
| store_ op m offset imm a :
    address a -> memories P @ m == label_of (moved op) ->
    simple_type (Store op m offset imm) [moved op; a] []
| memory_size m l : memories P @ m == l -> simple_type (MemorySize m) [] [I32]
| memory_grow m l : memories P @ m == l -> simple_type (MemoryGrow m) [I32] [I32]
| memory_fill m l : memories P @ m == l -> simple_type (MemoryFill m) [I32; I32; I32] []
| memory_copy to from l l' :
    memories P @ from == l -> memories P @ to == l' -> may_flow l l' ->
    simple_type (MemoryCopy to from) [I32; I32; I32] []
| memory_init m d l :
    memories P @ m == l -> d < datas P -> simple_type (MemoryInit m d) [I32; I32; I32] []
| data_drop d : d < datas P -> simple_type (DataDrop d) [] []
| table_get x r : tables P @ x == r -> simple_type (TableGet x) [I32] [Ref r]
| table_set x r : tables P @ x == r -> simple_type (TableSet x) [Ref r; I32] []
| table_size x r : tables P @ x == r -> simple_type (TableSize x) [] [I32]
| table_grow x r : tables P @ x == r -> simple_type (TableGrow x) [I32; Ref r] [I32]
| table_fill x r : tables P @ x == r -> simple_type (TableFill x) [I32; Ref r; I32] []
| table_copy to from r :
    tables P @ to == r -> tables P @ from == r -> simple_type (TableCopy to from) [I32; I32; I32] []
| table_init x e r :
    tables P @ x == r -> elems P @ e == r -> simple_type (TableInit x e) [I32; I32; I32] []
| elem_drop e r : elems P @ e == r -> simple_type (ElemDrop e) [] [].

Inductive call_type : callee -> list type -> list type -> Prop :=
| direct f g :
    functions P @ f == g -> may_call (trust_of fn) (trust_of g) ->
    call_type (Direct f) (takes g) (gives g)
| indirect x tr t :
    tables P @ x == Func -> may_call (trust_of fn) tr ->
    call_type (Indirect x tr t) (I32 :: takes t) (gives t).

(** [typed L code s out]: from a stack [s], [code] leaves [out] if it reaches its end. [L] holds
    what a branch to each enclosing block carries, the innermost first. *)
Inductive typed (L : list (list type)) : list instr -> list type -> list type -> Prop :=
| typed_end s : typed L [] s s
| typed_simple i ins outs next s out :
    simple_type i ins outs -> typed L next (outs ++ s) out -> typed L (Do i :: next) (ins ++ s) out
| typed_unreachable next s out : typed L (Unreachable :: next) s out
| typed_block t inner next s out :
    typed (gives t :: L) inner (takes t) (gives t) -> typed L next (gives t ++ s) out ->
    typed L (Block t inner :: next) (takes t ++ s) out
| typed_loop t inner next s out :
    typed (takes t :: L) inner (takes t) (gives t) -> typed L next (gives t ++ s) out ->
    typed L (Loop t inner :: next) (takes t ++ s) out
| typed_if c t yes no next s out :
    selector c -> typed (gives t :: L) yes (takes t) (gives t) ->
    typed (gives t :: L) no (takes t) (gives t) -> typed L next (gives t ++ s) out ->
    typed L (If t yes no :: next) (c :: takes t ++ s) out
| typed_br k ts next s out : L @ k == ts -> typed L (Br k :: next) (ts ++ s) out
| typed_br_if c k ts next s out :
    selector c -> L @ k == ts -> typed L next (ts ++ s) out ->
    typed L (BrIf k :: next) (c :: ts ++ s) out
| typed_br_table c ks default ts next s out :
    selector c -> (forall k, In k (default :: ks) -> L @ k == ts) ->
    typed L (BrTable ks default :: next) (c :: ts ++ s) out
| typed_return next s out : typed L (Return :: next) (gives fn ++ s) out
| typed_call c ins outs next s out :
    call_type c ins outs -> typed L next (outs ++ s) out -> typed L (Call c :: next) (ins ++ s) out
| typed_return_call c ins next s out :
    call_type c ins (gives fn) -> typed L (ReturnCall c :: next) (ins ++ s) out.

End Function.

Definition well_typed P :=
  forall fn, In fn (functions P) -> typed P fn [gives fn] (body fn) [] (gives fn).
