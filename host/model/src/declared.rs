//! What a model's keys were read as, from which a form can be made.

use crate::Setting;
use crate::setting::locked;
use nernst_sdk::Param;

/// A copy of the declaration with which a key was read.
#[derive(Clone, Debug)]
pub struct Declared {
    form: u32,
    range: [f64; 2],
    /// The unit, the choices and the help.
    texts: [String; 3],
}

impl Declared {
    pub fn param(&self) -> Param<'_> {
        let [unit, choices, help] = &self.texts;
        let [min, max] = self.range;
        Param { name: "", form: self.form, unit, fallback: None, min, max, choices, help }
    }
}

impl Setting {
    pub(crate) fn declare(&self, param: &Param) {
        self.node.declared.get_or_init(|| Declared {
            form: param.form,
            range: [param.min, param.max],
            texts: [param.unit, param.choices, param.help].map(str::to_owned),
        });
    }

    /// What this value was first read as.
    pub fn declared(&self) -> Option<&Declared> {
        self.node.declared.get()
    }

    /// The defaults that stood in for keys that it lacks.
    pub fn defaults(&self) -> Vec<Self> {
        locked(&self.node.defaults).iter().map(|node| self.at(node)).collect()
    }

    /// The keys that readers looked for in it, whether it has them or not.
    pub fn asked(&self) -> Vec<String> {
        locked(&self.node.asked).iter().cloned().collect()
    }
}
