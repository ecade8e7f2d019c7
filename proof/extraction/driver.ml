(* Runs the extracted checker. Each line of the input is a program, written as in Programs.v, and
   gets the answer "true" or "false". *)

module M = Model

(* A word and its arguments, or a list. *)
type term = T of string * term list | L of term list

let parse line =
  let at = ref 0 in
  let peek () = if !at < String.length line then line.[!at] else '\n' in
  let rec next () = if peek () = ' ' then (incr at; next ()) else peek () in
  let skip c = next () = c && (incr at; true) in
  let expect c = if not (skip c) then failwith (Printf.sprintf "no %C at %d" c !at) in
  let word () =
    let start = !at in
    while not (String.contains " ()[];\n" (peek ())) do incr at done;
    if !at = start then failwith (Printf.sprintf "no word at %d" start);
    String.sub line start (!at - start)
  in
  let rec term () =
    match atom () with T (head, []) -> T (head, arguments []) | whole -> whole
  and arguments read =
    if String.contains ")];\n" (next ()) then List.rev read else arguments (atom () :: read)
  and atom () =
    if skip '(' then (let inner = term () in expect ')'; inner)
    else if skip '[' then L (if skip ']' then [] else items [])
    else T (word (), [])
  and items read =
    let read = term () :: read in
    if skip ';' then items read else (expect ']'; List.rev read)
  in
  let whole = term () in
  expect '\n';
  whole

let expected what = function
  | T (word, _) -> failwith ("expected " ^ what ^ ", found " ^ word)
  | L _ -> failwith ("expected " ^ what ^ ", found a list")

let list item = function L items -> List.rev (List.rev_map item items) | t -> expected "a list" t
let index = function T (digits, []) -> int_of_string digits | t -> expected "an index" t

(* The checker reads no constant, offset or lane. *)
let bits = M.N0

let one_of what choices =
  let table = Hashtbl.of_seq (List.to_seq choices) in
  function
  | T (word, []) when Hashtbl.mem table word -> Hashtbl.find table word
  | t -> expected what t

let named what name_of rows =
  let identifier row = String.map (function '.' -> '_' | c -> c) (name_of row) in
  one_of what (List.map (fun row -> (identifier row, row)) rows)

let operator = named "an operator" (fun op -> op.M.name) M.operators
let access = named "a load or a store" (fun op -> op.M.access_name) M.accesses
let label = one_of "a label" [ ("Public", M.Public); ("Secret", M.Secret) ]
let trust = one_of "a trust" [ ("Trusted", M.Trusted); ("Untrusted", M.Untrusted) ]
let reference = one_of "a reference" [ ("Func", M.Func); ("Extern", M.Extern) ]
let mutability = one_of "a mutability" [ ("Constant", M.Constant); ("Mutable", M.Mutable) ]

let number_type =
  one_of "a type"
    [ ("I32", M.I32); ("I64", M.I64); ("F32", M.F32); ("F64", M.F64); ("V128", M.V128);
      ("S32", M.S32); ("S64", M.S64); ("S128", M.S128) ]

let value_type = function T ("Ref", [ r ]) -> M.Ref (reference r) | t -> number_type t

let signature = function
  | T ("Sig", [ params; results ]) -> M.sig0 (list value_type params) (list value_type results)
  | t -> expected "a signature" t

let simple = function
  | T ("Nop", []) -> M.Nop
  | T ("Drop", []) -> M.Drop
  | T ("Select", [ T ("None", []) ]) -> M.Select None
  | T ("Select", [ T ("Some", [ t ]) ]) -> M.Select (Some (value_type t))
  | T ("SecretSelect", []) -> M.SecretSelect
  | T ("Classify", [ t ]) -> M.Classify (value_type t)
  | T ("Declassify", [ t ]) -> M.Declassify (value_type t)
  | T ("Const", [ t; _ ]) -> M.Const (value_type t, bits)
  | T ("Numeric", [ op; _ ]) -> M.Numeric (operator op, bits)
  | T ("RefFunc", [ f ]) -> M.RefFunc (index f)
  | T ("RefIsNull", []) -> M.RefIsNull
  | T ("LocalGet", [ k ]) -> M.LocalGet (index k)
  | T ("LocalSet", [ k ]) -> M.LocalSet (index k)
  | T ("LocalTee", [ k ]) -> M.LocalTee (index k)
  | T ("GlobalGet", [ k ]) -> M.GlobalGet (index k)
  | T ("GlobalSet", [ k ]) -> M.GlobalSet (index k)
  | T ("Load", [ op; m; _ ]) -> M.Load (access op, index m, bits)
  | T ("LoadLane", [ op; m; _; _ ]) -> M.LoadLane (access op, index m, bits, bits)
  | T ("Store", [ op; m; _; _ ]) -> M.Store (access op, index m, bits, bits)
  | T ("MemorySize", [ m ]) -> M.MemorySize (index m)
  | T ("MemoryGrow", [ m ]) -> M.MemoryGrow (index m)
  | T ("MemoryFill", [ m ]) -> M.MemoryFill (index m)
  | T ("MemoryCopy", [ m; from ]) -> M.MemoryCopy (index m, index from)
  | T ("MemoryInit", [ m; d ]) -> M.MemoryInit (index m, index d)
  | T ("DataDrop", [ d ]) -> M.DataDrop (index d)
  | T ("TableGet", [ x ]) -> M.TableGet (index x)
  | T ("TableSet", [ x ]) -> M.TableSet (index x)
  | T ("TableSize", [ x ]) -> M.TableSize (index x)
  | T ("TableGrow", [ x ]) -> M.TableGrow (index x)
  | T ("TableFill", [ x ]) -> M.TableFill (index x)
  | T ("TableCopy", [ x; from ]) -> M.TableCopy (index x, index from)
  | T ("TableInit", [ x; e ]) -> M.TableInit (index x, index e)
  | T ("ElemDrop", [ e ]) -> M.ElemDrop (index e)
  | t -> expected "a simple instruction" t

let callee = function
  | T ("Direct", [ f ]) -> M.Direct (index f)
  | T ("Indirect", [ x; tr; t ]) -> M.Indirect (index x, trust tr, signature t)
  | t -> expected "a callee" t

let rec instr = function
  | T ("Do", [ i ]) -> M.Do (simple i)
  | T ("Unreachable", []) -> M.Unreachable
  | T ("Block", [ t; body ]) -> M.Block (signature t, list instr body)
  | T ("Loop", [ t; body ]) -> M.Loop (signature t, list instr body)
  | T ("If", [ t; yes; no ]) -> M.If (signature t, list instr yes, list instr no)
  | T ("Br", [ k ]) -> M.Br (index k)
  | T ("BrIf", [ k ]) -> M.BrIf (index k)
  | T ("BrTable", [ ks; default ]) -> M.BrTable (list index ks, index default)
  | T ("Return", []) -> M.Return
  | T ("Call", [ c ]) -> M.Call (callee c)
  | T ("ReturnCall", [ c ]) -> M.ReturnCall (callee c)
  | t -> expected "an instruction" t

let func = function
  | T ("Fn", [ tr; t; variables; body ]) ->
      { M.trust_of = trust tr; function_type = signature t;
        variables = list value_type variables; body = list instr body }
  | t -> expected "a function" t

let global = function
  | T ("Global", [ m; t ]) -> { M.mutability_of = mutability m; content = value_type t }
  | t -> expected "a global" t

let program = function
  | T ("Program", [ functions; globals; memories; tables; elems; datas ]) ->
      { M.functions = list func functions; globals = list global globals;
        memories = list label memories; tables = list reference tables;
        elems = list reference elems; datas = index datas }
  | t -> expected "a program" t

let () =
  try
    while true do
      Printf.printf "%B\n%!" (M.check (program (parse (read_line ()))))
    done
  with End_of_file -> ()
