(** The types, instructions and programs of CT-Wasm. *)

From Coq Require Export String NArith Bool List.
Export ListNotations.

Inductive label := Public | Secret.
Inductive trust := Trusted | Untrusted.
Inductive reference := Func | Extern.
Inductive type := I32 | I64 | F32 | F64 | V128 | Ref (r : reference) | S32 | S64 | S128.

Definition label_of t := match t with S32 | S64 | S128 => Secret | _ => Public end.

(** A stack has its top first, and so do both lists. [Sig] takes them in the text format's order. *)
Record signature := { takes : list type; gives : list type }.
Definition Sig params results := {| takes := rev params; gives := rev results |}.

(** An operator on numbers or vectors. The time that it takes, and whether it traps, may depend on
    its top [reveals] operands. Signatures.v lists those of the language. *)
Record operator := Operator { name : string; operator_type :> signature; reveals : nat }.

(** A load or a store, which moves [width] bytes from or to a value of type [moved]. *)
Record access := Access { access_name : string; moved : type; width : nat }.

(** The instructions that go on to the next one, unless they trap. [imm] is a lane or a shuffle's
    mask, and each [nat] is an index: [m] of a memory, [x] of a table, [d] and [e] of a segment. *)
Inductive simple :=
| Nop | Drop | Select (t : option type) | SecretSelect
| Classify (t : type) | Declassify (t : type)
| Const (t : type) (bits : N) | Numeric (op : operator) (imm : N)
| RefFunc (f : nat) | RefIsNull
| LocalGet (k : nat) | LocalSet (k : nat) | LocalTee (k : nat)
| GlobalGet (k : nat) | GlobalSet (k : nat)
| Load (a : access) (m : nat) (offset : N)
| LoadLane (a : access) (m : nat) (offset imm : N)
| Store (a : access) (m : nat) (offset imm : N)
| MemorySize (m : nat) | MemoryGrow (m : nat) | MemoryFill (m : nat)
| MemoryCopy (to from : nat) | MemoryInit (m d : nat) | DataDrop (d : nat)
| TableGet (x : nat) | TableSet (x : nat)
| TableSize (x : nat) | TableGrow (x : nat) | TableFill (x : nat)
| TableCopy (to from : nat) | TableInit (x e : nat) | ElemDrop (e : nat).

(** What a call names: a function, or a table and the type that its element must have. *)
Inductive callee := Direct (f : nat) | Indirect (x : nat) (tr : trust) (t : signature).

Inductive instr :=
| Do (i : simple)
| Unreachable
| Block (t : signature) (body : list instr)
| Loop (t : signature) (body : list instr)
| If (t : signature) (yes no : list instr)
| Br (k : nat) | BrIf (k : nat) | BrTable (ks : list nat) (default : nat)
| Return | Call (c : callee) | ReturnCall (c : callee).

Record function := Fn {
  trust_of : trust; function_type :> signature; variables : list type; body : list instr }.

Inductive mutability := Constant | Mutable.
Record global := Global { mutability_of : mutability; content : type }.

(** A module together with all that it imports. *)
Record program := Program {
  functions : list function; globals : list global; memories : list label;
  tables : list reference; elems : list reference; datas : nat }.

Definition type_eq (a b : type) : {a = b} + {a <> b}.
Proof. repeat decide equality. Defined.

Definition function_type_eq (a b : trust * signature) : {a = b} + {a <> b}.
Proof. repeat decide equality. Defined.
