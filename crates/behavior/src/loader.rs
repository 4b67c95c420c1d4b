//! From the elements of a file to the nodes of a tree.

use std::collections::BTreeMap;

use crate::blackboard::{GOALS, PortType};
use crate::node::{Logic, Node, TreeNode, logic};
use crate::ports::Ports;
use crate::scope::{SCOPE_END, Scope, Usage, reference};
use crate::xml::{self, Element, MAX_DEPTH, MAX_NAME};
use crate::{Blackboard, LoadError, Value, nodes};

/// The most nodes, with each use of a subtree counted.
const MAX_NODES: u16 = 1000;
/// The most text in their attributes, counted likewise.
const MAX_TEXT: usize = 1 << 20;
/// The tags of the explicit form, `<Action ID="Spin"/>`.
const CATEGORIES: [&str; 4] = ["Action", "Condition", "Control", "Decorator"];
/// The attributes by which a subtree shares every name with the tree above.
const SHARING: [&str; 3] = ["_autoremap", "__autoremap", "__shared_blackboard"];

pub(crate) struct Loaded {
    pub(crate) root: TreeNode,
    pub(crate) reads_goals: bool,
}

struct Loader<'a> {
    trees: BTreeMap<&'a str, &'a Element>,
    is_version_4: bool,
    blackboard: &'a mut Blackboard,
    usage: Usage,
    nodes: u16,
    text: usize,
}

pub(crate) fn load(text: &str, blackboard: &mut Blackboard) -> Result<Loaded, LoadError> {
    let document = xml::parse(text)?;
    if document.tag != "root" {
        return Err(document.error(format!("this is no behaviour tree: it starts with <{}>, not <root>", document.tag)));
    }
    let is_version_4 = match document.attribute("BTCPP_format") {
        None | Some("3") => false,
        Some("4") => true,
        Some(other) => return Err(document.error(format!("BTCPP_format is {other}; it must be 3 or 4"))),
    };
    let mut loader =
        Loader { trees: trees(&document)?, is_version_4, blackboard, usage: Usage::default(), nodes: 0, text: 0 };
    let main = match (document.attribute("main_tree_to_execute"), loader.trees.keys().next()) {
        (Some(id), _) => id,
        (None, Some(only)) if loader.trees.len() == 1 => only,
        (None, Some(_)) => return Err(document.error("there are several trees, so main_tree_to_execute must name one")),
        (None, None) => return Err(document.error("there is no <BehaviorTree>")),
    };
    let root = loader.tree(main, &document, &Scope::default(), 0)?;
    loader.usage.check(loader.blackboard)?;
    Ok(Loaded { root, reads_goals: loader.usage.is_needed(GOALS) })
}

/// The trees of a document by their ids.
fn trees(document: &Element) -> Result<BTreeMap<&str, &Element>, LoadError> {
    let mut trees = BTreeMap::new();
    for element in &document.children {
        match (element.tag.as_str(), element.attribute("ID").unwrap_or_default()) {
            ("BehaviorTree", id) if trees.insert(id, element).is_some() => {
                return Err(element.error(format!("a second tree has the ID `{id}`")));
            }
            // An editor's list of the node types says nothing new.
            ("BehaviorTree" | "TreeNodesModel", _) => {}
            ("include", _) => return Err(element.error("<include> is not supported: put the trees in one file")),
            (tag, _) => return Err(element.error(format!("<{tag}> must be inside a <BehaviorTree>"))),
        }
    }
    Ok(trees)
}

impl Loader<'_> {
    /// The tree with this id, which `user` names.
    fn tree(&mut self, id: &str, user: &Element, scope: &Scope<'_>, depth: usize) -> Result<TreeNode, LoadError> {
        let tree = *self.trees.get(id).ok_or_else(|| user.error(format!("no tree has the ID `{id}`")))?;
        let [root] = &tree.children[..] else { return Err(tree.error("a <BehaviorTree> must hold exactly one node")) };
        self.node(root, scope, depth)
    }

    fn node(&mut self, element: &Element, scope: &Scope<'_>, depth: usize) -> Result<TreeNode, LoadError> {
        self.nodes += 1;
        self.text += element.attributes.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>();
        if depth >= MAX_DEPTH {
            return Err(
                element.error(format!("the nodes nest over {MAX_DEPTH} deep, as they do if a tree holds itself"))
            );
        }
        if self.nodes > MAX_NODES || self.text > MAX_TEXT {
            return Err(element
                .error(format!("with its subtrees, the tree has over {MAX_NODES} nodes or {} MiB", MAX_TEXT >> 20)));
        }
        let (uid, tag) = (self.nodes, element.tag.as_str());
        let is_subtree = matches!(tag, "SubTree" | "SubTreePlus");
        let id = || element.attribute("ID").ok_or_else(|| element.error(format!("<{tag}> needs an ID")));
        let kind = if is_subtree || CATEGORIES.contains(&tag) { id()? } else { tag };
        let (logic, children) = if is_subtree {
            let inner = self.subtree_scope(element, scope, uid)?;
            (logic(|node, context| Ok(node.tick_child(context))), vec![self.tree(kind, element, &inner, depth + 1)?])
        } else {
            let logic = self.logic(kind, element, scope).map_err(|cause| element.error(cause))?;
            (logic, element.children.iter().map(|child| self.node(child, scope, depth + 1)).collect::<Result<_, _>>()?)
        };
        let name = element.attribute("name").unwrap_or(kind).chars().take(MAX_NAME).collect();
        Ok(TreeNode { uid, name, line: element.line, logic, node: Node { children, ..Node::default() } })
    }

    fn logic(&mut self, kind: &str, element: &Element, scope: &Scope<'_>) -> Result<Logic, String> {
        let (arity, make) = nodes::find(kind)?;
        arity.check(kind, element.children.len())?;
        let mut ports = Ports::new(element, scope, &mut self.usage);
        let logic = make(&mut ports).map_err(|cause| format!("{kind}: {cause}"))?;
        ports.finish(kind).map(|()| logic)
    }

    fn subtree_scope<'s>(&mut self, element: &Element, above: &'s Scope<'s>, uid: u16) -> Result<Scope<'s>, LoadError> {
        if !element.children.is_empty() {
            return Err(element.error("a subtree takes no children"));
        }
        let mut scope = Scope { prefix: format!("{uid}{SCOPE_END}"), ..Scope::default() };
        // In version 3, a plain subtree's ports name entries without braces.
        let names_entries = !self.is_version_4 && element.tag == "SubTree";
        for (port, text) in element.attributes.iter().filter(|(port, _)| !matches!(port.as_str(), "ID" | "name")) {
            if SHARING.contains(&port.as_str()) {
                let shares = bool::parse(text).ok_or_else(|| element.error(format!("{port} must be true or false")))?;
                scope.shared = shares.then_some(above);
            } else if port.starts_with('_') {
                return Err(element.error(format!("the subtree has {port}, and scripts are not supported")));
            } else if let Some(name) = reference(port, text).or(names_entries.then_some(text)) {
                scope.remapped.insert(port.clone(), above.resolve(name));
            } else {
                let key = format!("{}{port}", scope.prefix);
                self.blackboard.set(&key, Value::Text(text.clone()));
                scope.remapped.insert(port.clone(), key);
            }
        }
        Ok(scope)
    }
}
