//! Reads the modules of a crate, and finds where the paths in them lead.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, Group, Ident, Literal, Spacing, TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Attribute, Item, ItemMod, Meta, UseTree};

/// The names that lead from the crate's root to a module.
pub type ModulePath = Vec<String>;

/// A path as it is written.
#[derive(Clone)]
pub struct Mention {
    pub segments: Vec<String>,
    pub line: usize,
}

#[derive(Default)]
pub struct Module {
    /// Relative to the workspace.
    pub file: PathBuf,
    /// Whether it has modules in files of their own.
    pub is_folder: bool,
    pub mentions: Vec<Mention>,
    defined: BTreeSet<String>,
    imported: BTreeMap<String, Vec<String>>,
    globs: Vec<Vec<String>>,
}

pub struct Crate<'a> {
    workspace: &'a Path,
    pub modules: BTreeMap<ModulePath, Module>,
}

/// The lookups that are under way, since imports may refer to each other.
type Open = Vec<(ModulePath, String)>;

impl Crate<'_> {
    pub fn read<'a>(workspace: &'a Path, root: &Path) -> Crate<'a> {
        let mut read = Crate { workspace, modules: BTreeMap::new() };
        read.add_file(Vec::new(), root, root.parent().unwrap());
        read
    }

    pub fn text(&self, file: &Path) -> String {
        std::fs::read_to_string(self.workspace.join(file))
            .unwrap_or_else(|error| panic!("{}: {error}", file.display()))
    }

    /// The first module on the way of `segments` that does not enclose `from`, or else the one in
    /// which they end. `None` if they name nothing in this crate.
    pub fn target(&self, from: &[String], segments: &[String]) -> Option<ModulePath> {
        self.follow(from, segments, &|module| !from.starts_with(module), &mut Vec::new())
    }

    fn follow(
        &self,
        scope: &[String],
        segments: &[String],
        stops_at: &dyn Fn(&[String]) -> bool,
        open: &mut Open,
    ) -> Option<ModulePath> {
        let mut at = scope.to_vec();
        for segment in segments {
            match segment.as_str() {
                "crate" => at.clear(),
                "super" => drop(at.pop()?),
                "self" => {}
                name if self.is_own_item(&at, name) => break,
                name => at = self.look_up(&at, name, stops_at, open)?,
            }
            if stops_at(&at) {
                break;
            }
        }
        Some(at)
    }

    fn is_own_item(&self, module: &[String], name: &str) -> bool {
        self.modules[module].defined.contains(name) && self.child(module, name).is_none()
    }

    fn child(&self, module: &[String], name: &str) -> Option<ModulePath> {
        Some([module, &[name.to_owned()]].concat()).filter(|it| self.modules.contains_key(it))
    }

    fn look_up(
        &self,
        scope: &[String],
        name: &str,
        stops_at: &dyn Fn(&[String]) -> bool,
        open: &mut Open,
    ) -> Option<ModulePath> {
        let lookup = (scope.to_vec(), name.to_owned());
        if open.contains(&lookup) {
            return None;
        } else if let Some(child) = self.child(scope, name) {
            return Some(child);
        }
        open.push(lookup);
        let module = &self.modules[scope];
        let found = match module.imported.get(name) {
            Some(source) => self.follow(scope, source, stops_at, open),
            None => module.globs.iter().find_map(|glob| {
                let source = [&glob[..], &[name.to_owned()]].concat();
                // Only the whole way shows whether this glob has the name.
                self.follow(scope, &source, &|_| false, open)?;
                self.follow(scope, &source, stops_at, open)
            }),
        };
        open.pop();
        found
    }

    /// `folder` is where the files of its own modules are.
    fn add_file(&mut self, path: ModulePath, file: &Path, folder: &Path) {
        let tokens = with_range_starts(self.text(file).parse().unwrap(), false);
        let parsed: syn::File = syn::parse2(tokens).unwrap_or_else(|error| {
            panic!("{}:{}: {error}", file.display(), error.span().start().line)
        });
        self.add(path, file, folder, &parsed.items);
    }

    fn add(&mut self, path: ModulePath, file: &Path, folder: &Path, items: &[Item]) {
        let mut module = Module { file: file.to_owned(), ..Module::default() };
        for item in items.iter().filter(|item| !is_for_tests(attributes(item))) {
            module.defined.extend(defined_name(item).map(Ident::to_string));
            match item {
                Item::Mod(inner) => {
                    module.is_folder |= inner.content.is_none();
                    self.add_inner(&path, file, folder, inner);
                }
                Item::Use(import) => module.add_import(&import.tree, &[], true),
                _ => module.visit_item(item),
            }
        }
        self.modules.insert(path, module);
    }

    fn add_inner(&mut self, parent: &[String], file: &Path, folder: &Path, inner: &ItemMod) {
        let name = inner.ident.to_string();
        let (folder, path) = (folder.join(&name), [parent, &[name]].concat());
        if let Some((_, items)) = &inner.content {
            return self.add(path, file, &folder, items);
        }
        let flat = folder.with_extension("rs");
        let file = if self.workspace.join(&flat).exists() { flat } else { folder.join("mod.rs") };
        self.add_file(path, &file, &folder);
    }
}

impl Module {
    fn add_import(&mut self, tree: &UseTree, prefix: &[String], is_for_module: bool) {
        let extended = |name: &Ident| [prefix, &[name.to_string()]].concat();
        let (name, alias) = match tree {
            UseTree::Path(path) => {
                return self.add_import(&path.tree, &extended(&path.ident), is_for_module);
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|it| self.add_import(it, prefix, is_for_module));
            }
            UseTree::Glob(glob) => {
                self.globs.push(prefix.to_vec());
                let line = glob.star_token.span.start().line;
                return self.mentions.push(Mention { segments: prefix.to_vec(), line });
            }
            UseTree::Name(it) => (&it.ident, &it.ident),
            UseTree::Rename(it) => (&it.ident, &it.rename),
        };
        let alias =
            if alias == "self" { prefix[prefix.len() - 1].clone() } else { alias.to_string() };
        if is_for_module || !self.imported.contains_key(&alias) {
            self.imported.insert(alias, extended(name));
        }
        self.mentions.push(Mention { segments: extended(name), line: name.span().start().line });
    }

    fn mention(&mut self, names: &[&Ident]) {
        let Some(first) = names.first() else { return };
        let segments = names.iter().map(|name| name.to_string()).collect();
        self.mentions.push(Mention { segments, line: first.span().start().line });
    }

    /// The arguments of a macro have no syntax, so every `a::b` in them is taken for a path.
    fn scan(&mut self, tokens: TokenStream) {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let mut names = Vec::new();
        for (index, token) in tokens.iter().enumerate() {
            match (token, &tokens[index + 1..]) {
                (TokenTree::Ident(name), [TokenTree::Punct(next), ..])
                    if next.as_char() == ':' && next.spacing() == Spacing::Joint =>
                {
                    names.push(name);
                }
                (TokenTree::Punct(colon), _) if colon.as_char() == ':' => {}
                (last, _) => {
                    match last {
                        TokenTree::Ident(name) if !names.is_empty() => names.push(name),
                        TokenTree::Group(group) => self.scan(group.stream()),
                        _ => {}
                    }
                    self.mention(&std::mem::take(&mut names));
                }
            }
        }
    }
}

impl<'ast> Visit<'ast> for Module {
    fn visit_item_use(&mut self, import: &'ast syn::ItemUse) {
        self.add_import(&import.tree, &[], false);
    }

    fn visit_path(&mut self, path: &'ast syn::Path) {
        let names: Vec<_> = path.segments.iter().map(|segment| &segment.ident).collect();
        // A lone name in lower case is most likely a variable.
        if names.len() > 1 || names[0].to_string().starts_with(char::is_uppercase) {
            self.mention(&names);
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &'ast syn::Macro) {
        self.visit_path(&call.path);
        self.scan(call.tokens.clone());
    }

    /// `pub(in crate::a)` imports nothing.
    fn visit_visibility(&mut self, _: &'ast syn::Visibility) {}
}

/// `syn` refuses the pattern `[..9, x]`, which Rust allows, so it gets `[0..9, x]`.
fn with_range_starts(tokens: TokenStream, is_in_brackets: bool) -> TokenStream {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let is =
        |token: &TokenTree, sign| matches!(token, TokenTree::Punct(it) if it.as_char() == sign);
    let mut result = Vec::new();
    for element in tokens.split_inclusive(|token| is(token, ',')) {
        if let [first, second, end, ..] = element
            && is_in_brackets
            && is(first, '.')
            && is(second, '.')
            && !is(end, ',')
        {
            result.push(Literal::u8_unsuffixed(0).into());
        }
        result.extend(element.iter().map(|token| match token {
            TokenTree::Group(group) => {
                let is_bracket = group.delimiter() == Delimiter::Bracket;
                Group::new(group.delimiter(), with_range_starts(group.stream(), is_bracket)).into()
            }
            _ => token.clone(),
        }));
    }
    result.into_iter().collect()
}

fn defined_name(item: &Item) -> Option<&Ident> {
    match item {
        Item::Const(it) => Some(&it.ident),
        Item::Enum(it) => Some(&it.ident),
        Item::Fn(it) => Some(&it.sig.ident),
        Item::Static(it) => Some(&it.ident),
        Item::Struct(it) => Some(&it.ident),
        Item::Trait(it) => Some(&it.ident),
        Item::Type(it) => Some(&it.ident),
        Item::Union(it) => Some(&it.ident),
        _ => None,
    }
}

fn attributes(item: &Item) -> &[Attribute] {
    match item {
        Item::Fn(it) => &it.attrs,
        Item::Impl(it) => &it.attrs,
        Item::Mod(it) => &it.attrs,
        Item::Use(it) => &it.attrs,
        _ => &[],
    }
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| match &attribute.meta {
        Meta::List(list) if list.path.is_ident("cfg") => {
            let condition = list.tokens.to_string().replace(' ', "");
            condition == "test" || condition.starts_with("all(test,")
        }
        _ => false,
    })
}
