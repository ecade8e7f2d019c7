(** How a program runs, one step at a time, and what each step lets an attacker observe.

    The machine checks no label: values are bare bits, and it branches on a secret as readily as on
    anything else. Labels count in one place, where an indirect call compares two types. *)

From CtWasm Require Export Syntax.
Local Open Scope N_scope.

(** A reference is 0 for null, and [f + 1] for function [f]. *)
Definition value := N.

(** Memories, tables and segments are all rows of cells. *)
Inductive place := Memory (m : nat) | Table (x : nat) | Data (d : nat) | Elem (e : nat).
Record row := { size : N; cell : N -> value }.
Record store := { global_at : nat -> value; row_at : place -> row }.

Inductive observation :=
| Condition (c : value)           (* of [if], [br_if] or [select] *)
| Index (i : value)               (* of [br_table] *)
| Callee (i : value)              (* the index of an indirect call *)
| Address (p : place) (a : N)
| Size (n : N)                    (* of a bulk operator, or by which a row is to grow *)
| Operands (vs : list value)      (* that an operator reveals, or the value of [memory.fill] *)
| Declassified (v : value).

(** What is left open. The theorems hold for every choice of these three functions. *)
Record meaning := {
  (** Result [k] of the operator with this name, immediate and operands. A load's operands are the
      bytes that it reads, and a store's results those that it writes. *)
  compute : string -> N -> list value -> nat -> value;
  (** Whether an operator traps, given the operands that it reveals. *)
  traps : string -> list value -> bool;
  (** Whether a row of this size gets to grow by so much. *)
  grows : place -> N -> N -> bool }.

(** A block that has been entered: how many values a branch to it carries, the code that follows a
    branch and that which follows its end, and the operands outside it. *)
Record block := Entered {
  carries : nat; on_branch : list instr; on_end : list instr; outside : list value }.

Record frame := Frame {
  returns : nat; locals : nat -> value; stack : list value; code : list instr;
  blocks : list block }.

Inductive state :=
| Running (s : store) (f : frame) (callers : list frame)
| Returned (s : store) (results : list value)
| Trapped (s : store)
| Stuck.  (* no rule applies *)

Definition place_eq (a b : place) : {a = b} + {a <> b}.
Proof. repeat decide equality. Defined.

Definition set (f : nat -> value) k v := fun j => if Nat.eqb j k then v else f j.

Definition set_row s p r :=
  {| global_at := global_at s; row_at := fun q => if place_eq q p then r else row_at s q |}.

(** The top [n] values, and the rest. *)
Definition take n (vs : list value) :=
  if Nat.leb n (length vs) then Some (firstn n vs, skipn n vs) else None.

Section Machine.
Variables (M : meaning) (P : program).

(** * Simple instructions *)

Inductive effect := Next (vs : list value) (l : nat -> value) (s : store) | Trap | NoRule.

Definition inside s p a n := a + n <=? size (row_at s p).
Definition unit_of p := match p with Memory _ => 65536 | _ => 1 end.

(** Reads [n] cells from [a] on, and pushes [f] of them. *)
Definition read p a n (f : list value -> value) vs l s :=
  let cells := map (fun k => cell (row_at s p) (a + N.of_nat k)) (seq 0 n) in
  if inside s p a (N.of_nat n) then Next (f cells :: vs) l s else Trap.

(** Writes [f 0] to [f (n - 1)] from [a] on. *)
Definition write p a n (f : N -> value) vs l s :=
  let old := row_at s p in
  let new b := if (a <=? b) && (b <? a + n) then f (b - a) else cell old b in
  if inside s p a n then Next vs l (set_row s p {| size := size old; cell := new |}) else Trap.

Definition copy to from a b n vs l s :=
  ([Address to a; Address from b; Size n],
   if inside s from b n then write to a n (fun k => cell (row_at s from) (b + k)) vs l s else Trap).

Definition grow p n v vs l s :=
  let old := row_at s p in
  let new := {| size := size old + n * unit_of p;
                cell := fun a => if a <? size old then cell old a else v |} in
  ([Size n], if grows M p (size old) n then Next (size old / unit_of p :: vs) l (set_row s p new)
             else Next (0xffffffff :: vs) l s).

Definition emptied s p := set_row s p {| size := 0; cell := fun _ => 0 |}.

Definition execute i vs l s : list observation * effect :=
  let push v vs := Next (v :: vs) l s in
  match i, vs with
  | Nop, vs | Drop, _ :: vs => ([], Next vs l s)
  | Select _, c :: b :: a :: vs => ([Condition c], push (if c =? 0 then b else a) vs)
  | SecretSelect, c :: b :: a :: vs => ([], push (if c =? 0 then b else a) vs)
  | Classify _, v :: vs => ([], push v vs)
  | Declassify _, v :: vs => ([Declassified v], push v vs)
  | Const _ v, vs => ([], push v vs)
  | Numeric op imm, vs =>
      match take (length (takes op)) vs with
      | Some (args, vs) =>
          let seen := firstn (reveals op) args in
          let results := map (compute M (name op) imm args) (seq 0 (length (gives op))) in
          (if Nat.eqb (reveals op) 0 then [] else [Operands seen],
           if traps M (name op) seen then Trap else Next (results ++ vs) l s)
      | None => ([], NoRule)
      end
  | RefFunc f, vs => ([], push (N.of_nat (S f)) vs)
  | RefIsNull, r :: vs => ([], push (N.b2n (r =? 0)) vs)
  | LocalGet k, vs => ([], push (l k) vs)
  | LocalSet k, v :: vs => ([], Next vs (set l k v) s)
  | LocalTee k, v :: vs => ([], Next (v :: vs) (set l k v) s)
  | GlobalGet k, vs => ([], push (global_at s k) vs)
  | GlobalSet k, v :: vs =>
      ([], Next vs l {| global_at := set (global_at s) k v; row_at := row_at s |})
  | Load op m offset, a :: vs =>
      let loaded bytes := compute M (access_name op) 0 bytes 0 in
      ([Address (Memory m) (a + offset)], read (Memory m) (a + offset) (width op) loaded vs l s)
  | LoadLane op m offset imm, v :: a :: vs =>
      let loaded bytes := compute M (access_name op) imm (v :: bytes) 0 in
      ([Address (Memory m) (a + offset)], read (Memory m) (a + offset) (width op) loaded vs l s)
  | Store op m offset imm, v :: a :: vs =>
      let byte k := compute M (access_name op) imm [v] (N.to_nat k) in
      ([Address (Memory m) (a + offset)],
       write (Memory m) (a + offset) (N.of_nat (width op)) byte vs l s)
  | MemorySize m, vs => ([], push (size (row_at s (Memory m)) / unit_of (Memory m)) vs)
  | MemoryGrow m, n :: vs => grow (Memory m) n 0 vs l s
  | MemoryFill m, n :: v :: a :: vs =>
      let byte := v mod 256 in
      ([Address (Memory m) a; Operands [byte]; Size n], write (Memory m) a n (fun _ => byte) vs l s)
  | MemoryCopy to from, n :: b :: a :: vs => copy (Memory to) (Memory from) a b n vs l s
  | MemoryInit m d, n :: b :: a :: vs => copy (Memory m) (Data d) a b n vs l s
  | DataDrop d, vs => ([], Next vs l (emptied s (Data d)))
  | TableGet x, a :: vs => ([Address (Table x) a], read (Table x) a 1 (hd 0) vs l s)
  | TableSet x, r :: a :: vs => ([Address (Table x) a], write (Table x) a 1 (fun _ => r) vs l s)
  | TableSize x, vs => ([], push (size (row_at s (Table x))) vs)
  | TableGrow x, n :: r :: vs => grow (Table x) n r vs l s
  | TableFill x, n :: r :: a :: vs =>
      ([Address (Table x) a; Size n], write (Table x) a n (fun _ => r) vs l s)
  | TableCopy to from, n :: b :: a :: vs => copy (Table to) (Table from) a b n vs l s
  | TableInit x e, n :: b :: a :: vs => copy (Table x) (Elem e) a b n vs l s
  | ElemDrop e, vs => ([], Next vs l (emptied s (Elem e)))
  | _, _ => ([], NoRule)
  end.

(** * Control *)

Definition taking n vs (k : list value -> list value -> state) :=
  match take n vs with Some (top, rest) => k top rest | None => Stuck end.

(** The frame in which [fn] starts. Its variables are zero, and its body is a block. *)
Definition activate (fn : function) (args : list value) :=
  let n := length (gives fn) in
  Frame n (fun k => nth k (rev args) 0) [] (body fn) [Entered n [] [] []].

Definition leave s results callers :=
  match callers with
  | [] => Returned s results
  | Frame n l vs next bs :: callers => Running s (Frame n l (results ++ vs) next bs) callers
  end.

(** The function at index [i] of table [x], if there is one and it has the expected type. *)
Definition element s x i expected :=
  match inside s (Table x) i 1, N.to_nat (cell (row_at s (Table x)) i) with
  | true, S f =>
      match nth_error (functions P) f with
      | Some fn => if function_type_eq (trust_of fn, function_type fn) expected then Some fn
                   else None
      | None => None
      end
  | _, _ => None
  end.

(** Enters the callee. [waiting] gives its callers, from the operands that the call leaves. *)
Definition call s c vs (waiting : list value -> list frame) :=
  let enter (fn : function) vs :=
    taking (length (takes fn)) vs (fun args vs => Running s (activate fn args) (waiting vs)) in
  match c, vs with
  | Direct f, vs =>
      ([], match nth_error (functions P) f with Some fn => enter fn vs | None => Stuck end)
  | Indirect x tr t, i :: vs =>
      ([Callee i], match element s x i (tr, t) with Some fn => enter fn vs | None => Trapped s end)
  | Indirect _ _ _, [] => ([], Stuck)
  end.

(** One step. A state that is not [Running] stays as it is. *)
Definition step (now : state) : list observation * state :=
  match now with
  | Running s (Frame n l vs instrs bs) callers =>
      let goto vs next bs := Running s (Frame n l vs next bs) callers in
      let enter t vs inner carried again next :=
        taking (length (takes t)) vs (fun args vs =>
          goto args inner (Entered (length (A := type) carried) again next vs :: bs)) in
      let branch k vs :=
        match skipn k bs with
        | b :: bs => taking (carries b) vs (fun top _ => goto (top ++ outside b) (on_branch b) bs)
        | [] => Stuck
        end in
      match instrs, vs with
      | [], vs =>
          ([], match bs with
               | b :: bs => goto (vs ++ outside b) (on_end b) bs
               | [] => leave s vs callers
               end)
      | Do i :: next, vs =>
          let (seen, effect) := execute i vs l s in
          (seen, match effect with
                 | Next vs l s => Running s (Frame n l vs next bs) callers
                 | Trap => Trapped s
                 | NoRule => Stuck
                 end)
      | Unreachable :: _, _ => ([], Trapped s)
      | Block t inner :: next, vs => ([], enter t vs inner (gives t) next next)
      | Loop t inner :: next, vs => ([], enter t vs inner (takes t) instrs next)
      | If t yes no :: next, c :: vs =>
          ([Condition c], enter t vs (if c =? 0 then no else yes) (gives t) next next)
      | Br k :: _, vs => ([], branch k vs)
      | BrIf k :: next, c :: vs => ([Condition c], if c =? 0 then goto vs next bs else branch k vs)
      | BrTable ks k :: _, i :: vs => ([Index i], branch (nth (N.to_nat i) ks k) vs)
      | Return :: _, vs => ([], taking n vs (fun results _ => leave s results callers))
      | Call c :: next, vs => call s c vs (fun vs => Frame n l vs next bs :: callers)
      | ReturnCall c :: _, vs => call s c vs (fun _ => callers)
      | _, [] => ([], Stuck)
      end
  | _ => ([], now)
  end.

(** * Runs *)

Definition start s fn args := Running s (activate fn args) [].

(** The state after [n] steps, and what the next step lets be observed. *)
Definition after n first := Nat.iter n (fun now => snd (step now)) first.
Definition observed n first := fst (step (after n first)).

End Machine.
