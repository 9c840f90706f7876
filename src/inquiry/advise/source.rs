//! The knobs of a test in Rust, C, C++ or Java.

use itertools::Itertools;

use super::costs::SEQ_CST_LOAD;
use super::editing::{Edit, indentation, point};
use super::knob::{Knob, NO_FENCE, Setting};
use crate::base::diagnostic::Span;
use crate::program::Order::{self, AcqRel, Acquire, Consume, Plain, Relaxed, Release, SeqCst};
use crate::program::architecture::menu::Strength;
use crate::program::{Fence, Language, Program};
use crate::syntax::anchors::{Anchor, ORDERINGS, Role};

/// Each way to spell C's orderings has its prefix and its fence function. The first that a text uses is taken.
const C_STYLES: [(&str, &str); 4] =
    [("std::memory_order::", "std::atomic_thread_fence"), CPP_STYLE, C_STYLE, GCC_STYLE];
const CPP_STYLE: (&str, &str) = ("std::memory_order_", "std::atomic_thread_fence");
const C_STYLE: (&str, &str) = ("memory_order_", "atomic_thread_fence");
const GCC_STYLE: (&str, &str) = ("__ATOMIC_", "__atomic_thread_fence");

/// The name of each of Java's fences, its strength and rank, and its primitives on a JVM and natively.
const JAVA_FENCES: &[(&str, Fence, Strength, u32, [&str; 2])] = &[
    ("loadLoadFence", Fence::LoadLoad, 0b1, 1, ["load-load-fence", "fence-acquire"]),
    ("storeStoreFence", Fence::StoreStore, 0b100, 1, ["store-store-fence", "fence-release"]),
    ("acquireFence", Fence::Thread(Acquire), 0b11, 2, ["acquire-fence", "fence-acquire"]),
    ("releaseFence", Fence::Thread(Release), 0b1100, 2, ["release-fence", "fence-release"]),
    ("fullFence", Fence::Thread(SeqCst), 0b11111, 8, ["full-fence", "fence-seqcst"]),
];

const STORE_FENCE: &str = "_mm_sfence";

/// An ordering's strength has this many bits.
const BITS: usize = 4;

fn strength(order: Order) -> Strength {
    let bits = [order != Plain, order.acquires(), order.releases(), order == SeqCst];
    bits.into_iter().enumerate().map(|(bit, is_set)| Strength::from(is_set) << bit).sum()
}

fn rank(order: Order) -> u32 {
    match order {
        Plain | Relaxed => 0,
        Consume | Acquire | Release => 2,
        AcqRel => 4,
        SeqCst => 8,
    }
}

/// Gives the orderings that make sense in a role. For a fence, `Relaxed` stands for none.
fn orders(role: Role) -> &'static [Order] {
    match role {
        Role::Load | Role::Failure => &[Relaxed, Acquire, SeqCst],
        Role::Store => &[Relaxed, Release, SeqCst],
        Role::Update | Role::Fence => &[Relaxed, Acquire, Release, AcqRel, SeqCst],
    }
}

/// `fences` times no ordered load or update, so those count as the fence or the store that does the same.
fn primitives(role: Role, order: Order) -> Vec<Vec<&'static str>> {
    let acquire = || vec!["fence-acquire", "get-acquire"];
    let release = || vec!["store-release", "set-release"];
    match (role, order) {
        (_, Plain | Relaxed) => Vec::new(),
        (Role::Fence, Consume | Acquire) => vec![vec!["fence-acquire"]],
        (Role::Fence, Release) => vec![vec!["fence-release"]],
        (Role::Fence, AcqRel) => vec![vec!["fence-acqrel"]],
        (Role::Fence, SeqCst) => vec![vec!["fence-seqcst"]],
        (_, Consume | Acquire) => vec![acquire()],
        (_, Release) => vec![release()],
        (Role::Store, _) => vec![vec!["store-seqcst", "set-volatile"]],
        (Role::Load | Role::Failure, _) => vec![vec![SEQ_CST_LOAD, "get-volatile"]],
        (Role::Update, AcqRel) => vec![acquire(), release()],
        (Role::Update, SeqCst) => vec![vec![SEQ_CST_LOAD, "get-volatile"], release()],
    }
}

fn subject(role: Role) -> &'static str {
    match role {
        Role::Load => "load",
        Role::Store => "store",
        Role::Update => "update",
        Role::Failure => "failed update",
        Role::Fence => "fence",
    }
}

fn no_fence(edits: Vec<Edit>) -> Setting {
    Setting { label: NO_FENCE.into(), edits, ..Setting::default() }
}

/// Gives the setting that has this ordering in each of the roles.
fn setting(label: String, order: Order, roles: &[Role], edits: Vec<Edit>) -> Setting {
    Setting {
        label,
        strength: strength(order),
        rank: rank(order) * roles.len() as u32,
        primitives: roles.iter().flat_map(|&role| primitives(role, order)).collect(),
        edits,
        ..Setting::default()
    }
}

/// Adds x86's store fence below the last and strongest of the settings. It also stops the compiler.
fn add_store_fence(settings: &mut Vec<Setting>, roles: &[Role], edits: Vec<Edit>) {
    let mut own = setting(STORE_FENCE.into(), AcqRel, roles, edits);
    own.rank += 1;
    own.primitives = vec![vec!["sfence"]; roles.len()];
    let last = settings.len() - 1;
    settings.insert(last, own);
    for strong in &mut settings[last..] {
        strong.strength |= 1 << BITS;
    }
}

pub fn knobs(program: &Program, anchors: &[Anchor], text: &str) -> Vec<Knob> {
    let maker = Maker { program, anchors, text };
    // A helper's anchor is one knob, which costs as much more as the helper has calls.
    let place = |anchor: &Anchor| match *anchor {
        Anchor::Named { at, .. } | Anchor::Implied { at, .. } | Anchor::Method { at, .. } => Some((at, 0)),
        Anchor::Fence { java, .. } => java.map(|(name, _)| (name, 0)),
        Anchor::PlainField { declaration, .. } => Some((point(declaration), 0)),
        Anchor::Statement { span, is_gap, .. } => is_gap.then_some((point(span.start), 1)),
    };
    let groups = anchors.iter().filter_map(|anchor| Some((place(anchor)?, anchor))).into_group_map();
    let mut knobs = groups
        .into_iter()
        .sorted_by_key(|(place, _)| *place)
        .filter_map(|(_, uses)| maker.knob(&uses))
        .collect_vec();
    knobs.retain(|knob| knob.settings.len() > 1);
    knobs
}

struct Maker<'a> {
    program: &'a Program,
    anchors: &'a [Anchor],
    text: &'a str,
}

impl Maker<'_> {
    fn knob(&self, uses: &[&Anchor]) -> Option<Knob> {
        let role = |anchor: &&Anchor| match **anchor {
            Anchor::Named { role, .. } | Anchor::Method { role, .. } | Anchor::PlainField { role, .. } => {
                role
            }
            _ => Role::Fence,
        };
        let roles = uses.iter().map(role).collect_vec();
        match *uses[0] {
            Anchor::Named { at, order, .. } => self.named(at, order, &roles),
            Anchor::Implied { at, ref orders, ref edits } => {
                Some(self.implied(at, orders, edits, uses.len()))
            }
            Anchor::Method { at, order, ref kin, .. } => Some(self.method(at, order, kin, &roles)),
            Anchor::Fence { call, java } => {
                java.map(|(name, fence)| self.java_fence(call, name, fence, uses.len()))
            }
            Anchor::PlainField { declaration, name, could_be_final, .. } => {
                // A field that only its constructor writes gains nothing by being volatile that it would not by being final.
                let (modifier, order) =
                    if could_be_final { ("final", Release) } else { ("volatile", SeqCst) };
                let ordered = roles
                    .iter()
                    .copied()
                    .filter(|&role| !could_be_final || role == Role::Store)
                    .collect_vec();
                let edits = vec![Edit::replace(point(declaration), format!("{modifier} "))];
                let settings = vec![
                    setting("plain".into(), Plain, &roles, Vec::new()),
                    setting(modifier.into(), order, &ordered, edits),
                ];
                Some(Knob { at: name, subject: self.fields(uses), original: "plain".into(), settings })
            }
            Anchor::Statement { span, is_in_block, .. } => self.gap(span, is_in_block, &roles),
        }
    }

    /// One `volatile` covers all the fields of a declaration, as in `int x, y;`.
    fn fields(&self, uses: &[&Anchor]) -> String {
        let name = |anchor: &&Anchor| match **anchor {
            Anchor::PlainField { name, .. } => Some(name),
            _ => None,
        };
        let names = uses.iter().filter_map(name).sorted().dedup().collect_vec();
        let word = if names.len() == 1 { "field" } else { "fields" };
        format!(
            "{word} {}",
            crate::base::words::listed(names.iter().map(|&name| format!("`{}`", self.at(name))))
        )
    }

    fn at(&self, span: Span) -> &str {
        &self.text[span.start..span.end]
    }

    fn is(&self, language: Language) -> bool {
        self.program.language == Some(language)
    }

    fn label(&self, order: Order) -> String {
        let rusts = format!("{order:?}");
        if self.is(Language::Rust) { rusts } else { heck::AsSnakeCase(rusts).to_string() }
    }

    /// Spells an ordering as the rest of the test does.
    /// Gives what the text has before the name of an ordering, and the fence function of that style.
    fn style(&self) -> (&'static str, &'static str) {
        if self.is(Language::Rust) {
            return (if self.text.contains("Ordering::") { "Ordering::" } else { "" }, "fence");
        }
        let used = C_STYLES.into_iter().find(|(prefix, _)| self.text.contains(prefix));
        used.unwrap_or(if self.text.contains("std::") { CPP_STYLE } else { C_STYLE })
    }

    fn spelt(&self, order: Order) -> String {
        let (prefix, _) = self.style();
        let label = self.label(order);
        format!("{prefix}{}", if prefix == GCC_STYLE.0 { label.to_uppercase() } else { label })
    }

    /// Spells `new` as the text at `at` spells `old`, unless that is the name of a constant.
    fn respelt(&self, at: Span, old: Order, new: Order) -> String {
        let (text, old, label) = (self.at(at), self.label(old), self.label(new));
        match text.strip_suffix(&old) {
            Some(prefix @ ("" | "memory_order_")) => format!("{prefix}{label}"),
            _ if text == format!("__ATOMIC_{}", old.to_uppercase()) => {
                format!("__ATOMIC_{}", label.to_uppercase())
            }
            _ => self.spelt(new),
        }
    }

    fn named(&self, at: Span, own: Order, roles: &[Role]) -> Option<Knob> {
        let is_around = |call: Span| call.start <= at.start && at.end <= call.end;
        let fence = self.anchors.iter().find_map(|anchor| match *anchor {
            Anchor::Fence { call, .. } if is_around(call) => Some(call),
            _ => None,
        });
        // Rust has no relaxed fence, and one whose ordering comes from a caller cannot be removed for that caller alone.
        let needs_ordering = self.is(Language::Rust) && roles.contains(&Role::Fence);
        let mut settings = Vec::from_iter(fence.map(|call| no_fence(vec![self.removal(call)])));
        for &order in
            orders(roles[0]).iter().filter(|order| roles.iter().all(|&role| orders(role).contains(order)))
        {
            let is_own = strength(order) == strength(own);
            let edits = Vec::from_iter((!is_own).then(|| Edit::replace(at, self.respelt(at, own, order))));
            if order != Relaxed || fence.is_none() && !needs_ordering {
                settings.push(setting(self.label(if is_own { own } else { order }), order, roles, edits));
            }
        }
        let subject = roles.iter().map(|&role| subject(role)).unique().join(" and ");
        Some(Knob { at, subject, original: self.label(own), settings })
    }

    fn removal(&self, call: Span) -> Edit {
        let is_path = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':' | '.');
        let whole = Span { start: self.text[..call.start].trim_end_matches(is_path).len(), ..call };
        let statement = self.anchors.iter().find_map(|anchor| match *anchor {
            Anchor::Statement { span, is_in_block: true, .. }
                if (whole.start..=call.start).contains(&span.start)
                    && matches!(self.text.get(call.end..span.end).map(str::trim), Some("" | ";")) =>
            {
                Some(span)
            }
            _ => None,
        });
        match statement {
            Some(statement) => Edit::Remove(whole.to(statement)),
            None if self.is(Language::Rust) => Edit::replace(whole, "()"),
            None if self.is(Language::C) => Edit::replace(whole, "(void) 0"),
            None => Edit::replace(whole, ""),
        }
    }

    fn implied(&self, at: Span, own: &[(Role, Order)], edits: &[(Span, String)], uses: usize) -> Knob {
        let label = |orders: &[Order]| orders.iter().map(|&order| self.label(order)).join("/");
        let original = own.iter().map(|&(_, order)| order).collect_vec();
        let mut settings = Vec::new();
        for chosen in own.iter().map(|&(role, _)| orders(role).iter().copied()).multi_cartesian_product() {
            let mut whole = Setting { label: label(&chosen), ..Setting::default() };
            for (index, (&(role, _), &order)) in own.iter().zip(&chosen).enumerate() {
                let part = setting(String::new(), order, &vec![role; uses], Vec::new());
                whole.strength |= part.strength << (BITS * index);
                whole.rank += part.rank;
                whole.primitives.extend(part.primitives);
            }
            if chosen != original {
                let spelt = chosen.iter().map(|&order| self.spelt(order)).join(", ");
                whole.edits = edits
                    .iter()
                    .map(|(span, text)| Edit::within(at, *span, text.replace(ORDERINGS, &spelt)))
                    .collect();
            }
            settings.push(whole);
        }
        Knob { at, subject: subject(own[0].0).into(), original: label(&original), settings }
    }

    /// An atomic access is never made plain, since that would add a data race.
    fn method(&self, at: Span, own: Order, kin: &[(String, Order)], roles: &[Role]) -> Knob {
        let offered = kin.iter().filter(|(_, order)| *order != Plain || own == Plain);
        let settings = offered.map(|(name, order)| {
            let edits = Vec::from_iter((*order != own).then(|| Edit::replace(at, name)));
            let mut setting =
                setting(if *order == own { self.at(at).into() } else { name.clone() }, *order, roles, edits);
            // Java's opaque mode is above its plain one, and so must cost more.
            setting.rank += u32::from(own == Plain && *order != Plain);
            setting
        });
        Knob {
            at,
            subject: subject(roles[0]).into(),
            original: self.at(at).into(),
            settings: settings.collect(),
        }
    }

    fn java_fences(
        &self,
        uses: usize,
        edits: impl Fn(&str, Fence) -> Vec<Edit>,
    ) -> impl Iterator<Item = Setting> {
        JAVA_FENCES.iter().map(move |&(name, fence, strength, rank, primitives)| Setting {
            label: name.into(),
            strength,
            rank: rank * uses as u32,
            primitives: vec![primitives.into(); uses],
            edits: edits(name, fence),
            ..Setting::default()
        })
    }

    fn java_fence(&self, call: Span, at: Span, own: Fence, uses: usize) -> Knob {
        let others = self
            .java_fences(uses, |name, fence| Vec::from_iter((fence != own).then(|| Edit::replace(at, name))));
        let settings = [no_fence(vec![self.removal(call)])].into_iter().chain(others).collect();
        Knob { at, subject: "fence".into(), original: self.at(at).into(), settings }
    }

    /// There is no knob where another stands for the same place: just after a fence, or at the start of a bare block.
    fn gap(&self, statement: Span, is_in_block: bool, roles: &[Role]) -> Option<Knob> {
        let between =
            |from: usize| self.text.get(from..statement.start).filter(|between| between.len() < 200);
        let is_taken = self.anchors.iter().any(|anchor| match *anchor {
            Anchor::Fence { call, .. } => between(call.end).is_some_and(|between| between.trim() == ";"),
            Anchor::Statement { span, is_gap: true, .. } => {
                between(span.start).is_some_and(|between| between.trim_start_matches("unsafe").trim() == "{")
            }
            _ => false,
        });
        let insertion = |call: String| match indentation(self.text, statement.start) {
            _ if !is_in_block => {
                let around = Span { start: statement.start, end: statement.end + 1 };
                vec![
                    Edit::within(around, point(statement.start), format!("{{ {call}; ")),
                    Edit::replace(point(statement.end), " }"),
                ]
            }
            Some(blanks) => vec![Edit::Replace {
                span: point(statement.start),
                text: format!("{call};\n{blanks}"),
                turn: i64::MIN / 2,
            }],
            None => vec![Edit::Replace {
                span: point(statement.start),
                text: format!("{call}; "),
                turn: i64::MIN / 2,
            }],
        };
        let mut settings = vec![no_fence(Vec::new())];
        if self.is(Language::Java) {
            let is_imported = self.program.question.grades.is_none()
                || ["invoke.VarHandle;", "invoke.*;"].iter().any(|own| self.text.contains(own));
            let class = if is_imported { "VarHandle" } else { "java.lang.invoke.VarHandle" };
            settings.extend(self.java_fences(roles.len(), |name, _| insertion(format!("{class}.{name}()"))));
        } else {
            let fence =
                |&order: &Order| setting(self.label(order), order, roles, insertion(self.fence_call(order)));
            settings.extend(orders(Role::Fence)[1..].iter().map(fence));
            if self.program.has_non_temporal_access() {
                add_store_fence(&mut settings, roles, insertion(format!("{STORE_FENCE}()")));
            }
        }
        (!is_taken).then(|| Knob {
            at: statement,
            subject: "fence before".into(),
            original: NO_FENCE.into(),
            settings,
        })
    }

    fn fence_call(&self, order: Order) -> String {
        let (_, function) = self.style();
        format!("{function}({})", self.spelt(order))
    }
}
