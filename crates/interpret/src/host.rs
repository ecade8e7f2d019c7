//! What a host does to a store from outside: it writes and reads memory, and says what is secret.

use crate::cells::reserve;
use crate::observation::{InstanceId, Origin};
use crate::stop::Stop;
use crate::store::{PAGE, Store};
use crate::value::Byte;
use ctwasm_validate::{Escaped, Label, ModuleInfo};

impl Store {
    /// The store's index of an instance's first memory, even if that is not exported.
    pub fn first_memory(&self, instance: InstanceId) -> Result<usize, Stop> {
        let memory = self.instances[instance.0].memories.first().copied();
        memory.ok_or_else(|| Stop::Usage("the module has no memory".to_owned()))
    }

    /// Grows a memory, if it must, to hold the `len` bytes from `address`.
    pub fn make_room(&mut self, memory: usize, address: u64, len: u64) -> Result<(), Stop> {
        let grown = &mut self.memories[memory];
        let lacking = address
            .saturating_add(len)
            .saturating_sub(grown.cells.len());
        grown.grow(lacking.div_ceil(PAGE));
        self.check_range(memory, address, len)
    }

    fn check_range(&self, memory: usize, address: u64, len: u64) -> Result<(), Stop> {
        let cells = &self.memories[memory].cells;
        if cells.holds(address, len) {
            return Ok(());
        }
        let (end, size) = (address.saturating_add(len), cells.len());
        Err(Stop::Usage(format!(
            "bytes {address}..{end} lie outside the memory, which has {size} bytes"
        )))
    }

    /// Writes bytes that are to be followed as `label` says.
    pub fn write(
        &mut self,
        memory: usize,
        address: u64,
        bytes: &[u8],
        label: Label,
    ) -> Result<(), Stop> {
        let len = bytes.len() as u64;
        self.check_range(memory, address, len)?;
        let source = (label == Label::Secret).then(|| self.source(Origin::Write { address, len }));
        let bytes = bytes.iter().map(|&bits| Byte::new(bits, source));
        self.memories[memory]
            .cells
            .set_all(address, bytes, &mut self.storage)
    }

    /// Reads bytes, whatever their label.
    pub fn read(&self, memory: usize, address: u64, len: u64) -> Result<Vec<u8>, Stop> {
        self.check_range(memory, address, len)?;
        let (cells, mut bytes) = (&self.memories[memory].cells, Vec::new());
        reserve(&mut bytes, len.try_into().unwrap_or(usize::MAX))?;
        bytes.extend((address..address + len).map(|at| cells.get(at).bits));
        Ok(bytes)
    }

    /// Makes the argument of a parameter a secret in each call of its function.
    pub(crate) fn pin(&mut self, instance: InstanceId, pin: &Pin) {
        let source = self.source(Origin::Argument {
            function: pin.name.clone(),
            index: pin.param,
        });
        let func = self.instances[instance.0].funcs[pin.func as usize];
        self.funcs[func].pins.push((pin.param as usize, source));
    }
}

/// A parameter of one of a module's functions.
#[derive(Clone, Debug)]
pub struct Pin {
    name: String,
    func: u32,
    param: u32,
}

impl Pin {
    /// Parameter `param`, from 0, of the export, the named function or the index `name`.
    pub fn new(info: &ModuleInfo, name: &str, param: u32) -> Result<Self, Stop> {
        let shown = Escaped(name);
        let func = info.find_func(name);
        let func =
            func.ok_or_else(|| Stop::Usage(format!("the module has no function `{shown}`")))?;
        let ty = info.func_type(func);
        if param as usize >= ty.params().len() {
            return Err(Stop::Usage(format!(
                "`{shown}` has no parameter {param}, counting from 0: its type is {ty}"
            )));
        }
        let name = name.to_owned();
        Ok(Self { name, func, param })
    }
}
