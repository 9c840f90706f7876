//! All the classes of a test, and what the JVM's rules for linking say of them.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use itertools::Itertools;

use super::class::{
    CONSTRUCTOR, Class, Field, INITIALISER, Member, Method, Name, OBJECT, class_of, is_reference,
};
use super::instruction::Instruction;
use super::{library, synthetic};

pub struct Classes {
    /// The classes that javac has compiled, and those of their lambdas.
    own: BTreeMap<Name, Rc<Class>>,
    /// The library's classes are made when they are first asked for.
    library: RefCell<BTreeMap<Name, Option<Rc<Class>>>>,
}

impl Classes {
    pub fn new(compiled: Vec<Class>) -> Self {
        let mut own = BTreeMap::new();
        for class in compiled {
            for instruction in class.methods.iter().flat_map(|method| &method.code) {
                if let Instruction::Lambda(lambda) = instruction {
                    own.insert(lambda.name.clone(), lambda.clone());
                }
            }
            own.insert(class.name.clone(), Rc::new(class));
        }
        Self { own, library: RefCell::default() }
    }

    pub fn get(&self, name: &str) -> Option<Rc<Class>> {
        let of_library = || {
            let mut known = self.library.borrow_mut();
            known.entry(name.into()).or_insert_with(|| library::class(name).map(Rc::new)).clone()
        };
        self.own.get(name).cloned().or_else(of_library)
    }

    pub fn is_own(&self, name: &str) -> bool {
        self.own.contains_key(name)
    }

    /// Gives the class and then its superclasses, as far as they are known.
    pub fn lineage(&self, name: &str) -> Vec<Rc<Class>> {
        let first = self.get(if name.starts_with('[') { OBJECT } else { name });
        // Only ill-formed classes are their own ancestors.
        let mut seen = BTreeSet::new();
        let all = std::iter::successors(first, |class| self.get(class.parent.as_ref()?));
        all.take_while(|class| seen.insert(class.name.clone())).collect()
    }

    /// Gives the class, its superclasses, and then all their interfaces. Those that are not known end their lines.
    pub fn supertypes(&self, name: &str) -> Vec<Name> {
        let lineage = self.lineage(name);
        let parents = lineage.iter().filter_map(|class| class.parent.clone());
        let mut all = [Name::from(name)].into_iter().chain(parents).collect_vec();
        let mut next = 0;
        while let Some(known) = all.get(next).map(|name| self.get(name)) {
            for interface in known.iter().flat_map(|class| &class.interfaces) {
                if !all.contains(interface) {
                    all.push(interface.clone());
                }
            }
            next += 1;
        }
        all
    }

    /// Whether an object of this class is an instance of `target`. That is not known if it may be by way of the library.
    pub fn is_instance(&self, class: &str, target: &str) -> Option<bool> {
        if let Some(element) = class.strip_prefix('[') {
            return match target.strip_prefix('[') {
                Some(wanted) if is_reference(element) && is_reference(wanted) => {
                    self.is_instance(class_of(element), class_of(wanted))
                }
                Some(wanted) => Some(element == wanted),
                None => Some([OBJECT, "java/lang/Cloneable", "java/io/Serializable"].contains(&target)),
            };
        }
        let supertypes = self.supertypes(class);
        if target == OBJECT || supertypes.iter().any(|own| **own == *target) {
            return Some(true);
        }
        let is_ours = self.is_own(target) || target.starts_with('[');
        let is_class = self.get(target).is_some_and(|known| !known.is_interface);
        (is_ours || is_class || supertypes.iter().all(|own| self.get(own).is_some())).then_some(false)
    }

    pub fn field(&self, named: &Member) -> Option<Field> {
        if *named.name == *synthetic::INITIALISATION {
            return Some(Field {
                member: named.clone(),
                is_static: true,
                is_volatile: true,
                ..Field::default()
            });
        }
        // The JVM looks in a class, then in its interfaces, and then in its superclass.
        let class = self.get(&named.class)?;
        let own = class.fields.iter().find(|field| field.member.name == named.name).cloned();
        let inherited = |from: &Name| self.field(&Member { class: from.clone(), ..named.clone() });
        own.or_else(|| class.interfaces.iter().chain(&class.parent).find_map(inherited))
    }

    /// Gives the method that the class declares or inherits, which may be abstract.
    pub fn method(&self, class: &str, named: &Member) -> Option<Rc<Method>> {
        let declared = |class: &Class| class.method(&named.name, &named.descriptor).cloned();
        if *named.name == *CONSTRUCTOR {
            return declared(&*self.get(class)?);
        }
        let of_class = self.lineage(class).iter().find_map(|class| declared(class));
        of_class.or_else(|| self.default_method(class, named))
    }

    /// Gives the method that runs for a receiver of this class, if the call has resolved to `resolved`.
    pub fn overriding(
        &self,
        class: &str,
        named: &Member,
        resolved: Option<&Rc<Method>>,
    ) -> Option<Rc<Method>> {
        if let Some(private) = resolved.filter(|method| method.is_private) {
            return Some(private.clone());
        }
        let mut declared = self
            .lineage(class)
            .into_iter()
            .filter_map(|own| own.method(&named.name, &named.descriptor).cloned());
        declared
            .find(|method| !method.is_private && !method.is_static)
            .or_else(|| self.default_method(class, named))
    }

    /// Gives the method of the most specific interface that has one.
    fn default_method(&self, class: &str, named: &Member) -> Option<Rc<Method>> {
        let interfaces = self
            .supertypes(class)
            .into_iter()
            .filter_map(|name| self.get(&name))
            .filter(|own| own.is_interface);
        let methods = interfaces.filter_map(|own| own.method(&named.name, &named.descriptor).cloned());
        let methods = methods.filter(|method| !method.is_private && !method.is_static).collect_vec();
        let is_overridden = |method: &Rc<Method>| {
            methods
                .iter()
                .any(|other| self.supertypes(&other.member.class)[1..].contains(&method.member.class))
        };
        let specific = methods.iter().filter(|method| !is_overridden(method));
        specific.max_by_key(|method| !method.code.is_empty()).cloned()
    }

    /// Gives the classes that are initialised first when this one is: its superclass, and its interfaces with code.
    pub fn initialised_before(&self, class: &Class) -> Vec<Name> {
        let mut earlier = Vec::new();
        if !class.is_interface {
            earlier.extend(class.parent.clone().filter(|parent| self.is_own(parent)));
            for interface in &class.interfaces {
                self.add_interfaces_with_code(interface, &mut earlier);
            }
        }
        earlier
    }

    fn add_interfaces_with_code(&self, name: &Name, found: &mut Vec<Name>) {
        let Some(interface) = self.own.get(name) else { return };
        for parent in &interface.interfaces {
            self.add_interfaces_with_code(parent, found);
        }
        if interface.methods.iter().any(|method| !method.is_static && !method.code.is_empty()) {
            found.push(name.clone());
        }
    }

    /// Whether the class's initialiser runs no code of the test's and uses no other class's fields, so that no thread
    /// could tell when it ran.
    pub fn has_silent_initialiser(&self, class: &Class) -> bool {
        let is_silent = |instruction: &Instruction| match instruction {
            Instruction::Get(field) | Instruction::Put(field) => {
                field.class == class.name || !self.is_own(&field.class) && *field.class != *"java/lang/System"
            }
            Instruction::Invoke(_, method) => !self.is_own(&method.class),
            Instruction::New(made) => !self.is_own(made),
            Instruction::Lambda(_) | Instruction::Lock => false,
            _ => true,
        };
        class.initialiser().is_none_or(|own| own.code.iter().all(is_silent))
    }

    /// Whether any method but a constructor or an initialiser could write the field.
    pub fn is_assigned_later(&self, field: &Field) -> bool {
        let names_it = |method: &Rc<Method>, instruction: &Instruction| match instruction {
            Instruction::Put(named) if ![CONSTRUCTOR, INITIALISER].contains(&&*method.member.name) => {
                named.name == field.member.name
                    && self.field(named).is_some_and(|own| own.member == field.member)
            }
            // A handle finds its field by name.
            Instruction::Text(text) => *text == field.member.name,
            _ => false,
        };
        let mut methods = self.own.values().flat_map(|class| &class.methods);
        !field.is_final
            && methods.any(|method| method.code.iter().any(|instruction| names_it(method, instruction)))
    }

    /// Whether the field could be declared final: only its constructors write it, each once and whichever way it goes.
    pub fn could_be_final(&self, field: &Field) -> bool {
        let is_its_write = |instruction: &Instruction| matches!(instruction, Instruction::Put(named) if *named == field.member);
        let writes_once = |method: &Rc<Method>| {
            let Ok(write) = method.code.iter().positions(is_its_write).exactly_one() else { return false };
            let avoids_it = |(at, instruction): (usize, &Instruction)| {
                at < write && matches!(instruction, Instruction::Return { .. })
                    || instruction.targets().iter().any(|&target| (at < write) != (target <= write))
                    || at < write && matches!(instruction, Instruction::Get(named) if *named == field.member)
            };
            method.handlers.is_empty() && !method.code.iter().enumerate().any(avoids_it)
        };
        let is_right = |method: &Rc<Method>| {
            let is_own_constructor =
                method.member.class == field.member.class && *method.member.name == *CONSTRUCTOR;
            if is_own_constructor { writes_once(method) } else { !method.code.iter().any(is_its_write) }
        };
        !field.is_static
            && !self.is_assigned_later(field)
            && self.own.values().flat_map(|class| &class.methods).all(is_right)
    }
}
