//! What the migrations so far say about the database.

use std::collections::HashMap;

use super::column_type::ColumnType;
use super::name::{Identifier, Name};

/// Objects of different classes may share a name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Class {
    /// A table, view or sequence.
    Relation,
    Type,
    /// A function or the like. Overloads share a name, so none is ever taken to be new.
    Routine,
    Schema,
}

/// Whether code that ran before this file can know an object.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Age {
    #[default]
    Old,
    /// Made here with `IF NOT EXISTS` or `OR REPLACE`, and unknown to every earlier migration.
    ProbablyNew,
    New,
}

#[derive(Default)]
pub struct Object {
    /// The file that made it, and how surely.
    made: (usize, Age),
    pub columns: HashMap<Identifier, Column>,
}

#[derive(Clone, Default)]
pub struct Column {
    pub kind: Option<ColumnType>,
    /// The file that added it as `NOT NULL` to an old table.
    pub required_by: Option<usize>,
}

/// An object that a statement names, and what was known of it just before.
pub struct Target<'a> {
    pub name: &'a Name,
    pub age: Age,
    pub file: usize,
    pub columns: &'a mut HashMap<Identifier, Column>,
}

#[derive(Default)]
pub struct Catalog {
    /// By full name.
    objects: HashMap<(Class, Name), Object>,
    search_path: Vec<Identifier>,
    file: usize,
}

impl Catalog {
    /// Each file starts in a clean session.
    pub fn begin_file(&mut self) {
        self.file += 1;
        self.reset_search_path();
    }

    pub fn reset_search_path(&mut self) {
        self.set_search_path(vec![Identifier::exactly("public")]);
    }

    pub fn set_search_path(&mut self, mut schemas: Vec<Identifier>) {
        schemas.retain(|schema| *schema != Identifier::exactly("$user"));
        self.search_path = schemas;
    }

    /// Looks an object up. One that no migration made was there before them, and is remembered as such.
    pub fn target<'a>(&'a mut self, class: Class, name: &'a Name) -> Target<'a> {
        let key = self.find(class, name);
        let Object { made, columns } = self.objects.entry(key).or_default();
        Target {
            age: if made.0 == self.file {
                made.1
            } else {
                Age::Old
            },
            file: self.file,
            name,
            columns,
        }
    }

    /// Returns the new object, or `None` when it may be and is there already.
    pub fn create(&mut self, class: Class, name: &Name, how: Creation) -> Option<&mut Object> {
        let home = if how.temporary {
            self.temporary_schema()
        } else {
            self.search_path.first().cloned().unwrap_or_default()
        };
        let key = full_name(class, name, home);
        if how.may_exist && self.objects.contains_key(&key) {
            return None;
        }
        let age = if how.may_exist && !how.temporary {
            Age::ProbablyNew
        } else {
            Age::New
        };
        let object = Object {
            made: (self.file, age),
            columns: HashMap::new(),
        };
        Some(self.objects.entry(key).insert_entry(object).into_mut())
    }

    pub fn remove(&mut self, class: Class, name: &Name) {
        self.objects.remove(&self.find(class, name));
        if class == Class::Schema {
            let schema = Some(&name.own);
            self.objects
                .retain(|key, _| key.1.schema.as_ref() != schema);
        }
    }

    /// Follows a rename or a move to another schema.
    pub fn rename(&mut self, class: Class, name: &Name, change: impl FnOnce(&mut Name)) {
        let mut key = self.find(class, name);
        let object = self.objects.remove(&key).unwrap_or_default();
        change(&mut key.1);
        if class == Class::Schema {
            let inside =
                |key: &(Class, Name), _: &mut Object| key.1.schema.as_ref() == Some(&name.own);
            let moved: Vec<_> = self.objects.extract_if(inside).collect();
            for (mut member, object) in moved {
                member.1.schema = Some(key.1.own.clone());
                self.objects.insert(member, object);
            }
        }
        self.objects.insert(key, object);
    }

    /// Once a new table has an old one under it, a change to the new one reaches old data.
    pub fn adopt(&mut self, parent: &Name, child: &Name) {
        if self.target(Class::Relation, child).age == Age::Old {
            let key = self.find(Class::Relation, parent);
            self.objects.entry(key).or_default().made.1 = Age::Old;
        }
    }

    fn find(&self, class: Class, name: &Name) -> (Class, Name) {
        let in_schema = |schema: &Identifier| full_name(class, name, schema.clone());
        let temporary = self.temporary_schema();
        let mut candidates = [&temporary]
            .into_iter()
            .chain(&self.search_path)
            .map(in_schema);
        let known = candidates.find(|key| self.objects.contains_key(key));
        known.unwrap_or_else(|| in_schema(&self.search_path.first().cloned().unwrap_or_default()))
    }

    /// One for each file, since a temporary table does not outlive its session.
    fn temporary_schema(&self) -> Identifier {
        Identifier::exactly(&format!("pg_temp_{}", self.file))
    }
}

#[derive(Clone, Copy)]
pub struct Creation {
    pub temporary: bool,
    pub may_exist: bool,
}

fn full_name(class: Class, name: &Name, home: Identifier) -> (Class, Name) {
    let schema = (class != Class::Schema).then(|| name.schema.clone().unwrap_or(home));
    let own = name.own.clone();
    (class, Name { schema, own })
}
