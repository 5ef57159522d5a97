//! Finds, reads and clears sessions, in DynamoDB.

use std::collections::BTreeMap;

use aws_sdk_dynamodb::types::{KeysAndAttributes, ReturnValue};

use crate::account::Account;
use crate::devices::Device;
use crate::error::Error;
use crate::session::{Item, Layout, PARTITION_KEY, SORT_KEY, Session, SessionTable};

/// DynamoDB's limit for BatchGetItem.
const BATCH_KEYS: usize = 100;

impl Account {
    /// The tables that hold sessions. With neither `name` nor `layout`, they are those of the two
    /// usual ones that exist. With a `layout`, AWS is not asked.
    pub fn session_tables(
        &self,
        name: Option<&str>,
        layout: Option<Layout>,
    ) -> Result<Vec<SessionTable>, Error> {
        if let Some(layout) = layout {
            let name = name.unwrap_or(layout.usual_table()).to_owned();
            return Ok(vec![SessionTable { name, layout }]);
        }
        if let Some(name) = name {
            return Ok(vec![self.describe(name)?]);
        }
        let mut tables = Vec::new();
        for layout in [Layout::Abi4, Layout::Abi3] {
            match self.describe(layout.usual_table()) {
                Err(Error::NotFound(_)) => {}
                table => tables.push(table?),
            }
        }
        if tables.is_empty() {
            return Err(Error::NoTable(self.region().to_owned()));
        }
        Ok(tables)
    }

    /// Tells a table's layout by its keys.
    fn describe(&self, name: &str) -> Result<SessionTable, Error> {
        let request = self.dynamo_db.describe_table().table_name(name);
        let described = self.call(&format!("dynamodb:DescribeTable on {name}"), request.send())?;
        let schema = described.table.and_then(|table| table.key_schema).unwrap_or_default();
        let mut keys: Vec<&str> = schema.iter().map(|key| key.attribute_name()).collect();
        keys.sort_unstable();
        let layout = match keys[..] {
            [PARTITION_KEY, SORT_KEY] => Layout::Abi3,
            [PARTITION_KEY] => Layout::Abi4,
            _ => return Err(Error::UnknownLayout(name.to_owned())),
        };
        Ok(SessionTable { name: name.to_owned(), layout })
    }

    /// The open sessions of `devices`, by device. The reads are strongly consistent.
    pub fn sessions(
        &self,
        tables: &[SessionTable],
        devices: &[Device],
    ) -> Result<Vec<Session>, Error> {
        let mut sessions = Vec::new();
        for table in tables {
            let mut owners = BTreeMap::new();
            for device in devices {
                owners.extend(table.layout.partitions(device).into_iter().map(|id| (id, device)));
            }
            let keys: Vec<Item> = owners.keys().map(|id| table.layout.key(id)).collect();
            for batch in keys.chunks(BATCH_KEYS) {
                for item in self.items(&table.name, batch)? {
                    let id = item.get(PARTITION_KEY).and_then(|id| id.as_s().ok());
                    let owner = id.and_then(|id| owners.get_key_value(id.as_str()));
                    if let Some((id, device)) = owner.map(|(&id, &device)| (id, device)) {
                        sessions.extend(Session::read(table, device, id, item));
                    }
                }
            }
        }
        sessions.sort_by(|first, second| first.device.cmp(&second.device));
        Ok(sessions)
    }

    /// The items that exist among `keys`.
    fn items(&self, table: &str, keys: &[Item]) -> Result<Vec<Item>, Error> {
        let action = format!("dynamodb:BatchGetItem on {table}");
        let wanted =
            KeysAndAttributes::builder().set_keys(Some(keys.to_vec())).consistent_read(true);
        let wanted = wanted.build().map_err(|error| Error::failed(&action, error))?;
        let request = self.dynamo_db.batch_get_item().request_items(table, wanted);
        let answer = self.call(&action, request.send())?;
        let mut items: Vec<Item> =
            answer.responses.unwrap_or_default().into_values().flatten().collect();
        // A busy table leaves keys out without an error. Single reads get the SDK's back-off.
        let left_out = answer.unprocessed_keys.unwrap_or_default().into_values();
        for key in left_out.flat_map(|batch| batch.keys) {
            let request = self
                .dynamo_db
                .get_item()
                .table_name(table)
                .set_key(Some(key))
                .consistent_read(true);
            items.extend(self.call(&format!("dynamodb:GetItem on {table}"), request.send())?.item);
        }
        Ok(items)
    }

    /// Removes `session`, and tells whether it was still there. An update that has taken its place
    /// is left alone, and so is the other state in the device's item.
    pub fn clear(&self, session: &Session) -> Result<bool, Error> {
        let cleared = match session.table.layout {
            Layout::Abi3 => self.delete_item(session),
            Layout::Abi4 => self.remove_fields(session),
        };
        match cleared {
            Err(Error::Conflict(_)) => Ok(false),
            other => other.map(|()| true),
        }
    }

    fn delete_item(&self, session: &Session) -> Result<(), Error> {
        let (table, condition) = (&session.table, Condition::still_holds(session));
        let request = self
            .dynamo_db
            .delete_item()
            .table_name(&table.name)
            .set_key(Some(table.layout.key(&session.partition)))
            .condition_expression(condition.expression)
            .set_expression_attribute_values(condition.values);
        self.call(&format!("dynamodb:DeleteItem on {}", table.name), request.send()).map(drop)
    }

    fn remove_fields(&self, session: &Session) -> Result<(), Error> {
        let rest =
            self.remove_fields_of(session, &session.item, Condition::still_holds(session))?;
        if session_fields(&rest).is_empty() {
            return Ok(());
        }
        // The sender has added fields since the read, and they would leak into its next session.
        let expression =
            format!("attribute_exists({PARTITION_KEY}) AND attribute_not_exists(ota_status)");
        match self.remove_fields_of(session, &rest, Condition { expression, values: None }) {
            Err(Error::Conflict(_)) => Ok(()),
            other => other.map(drop),
        }
    }

    /// Removes the session's fields that `seen` has, and gives what is left of the item.
    fn remove_fields_of(
        &self,
        session: &Session,
        seen: &Item,
        condition: Condition,
    ) -> Result<Item, Error> {
        let table = &session.table;
        let mut request = self
            .dynamo_db
            .update_item()
            .table_name(&table.name)
            .set_key(Some(table.layout.key(&session.partition)))
            .condition_expression(condition.expression)
            .set_expression_attribute_values(condition.values)
            .return_values(ReturnValue::AllNew);
        let mut placeholders = Vec::new();
        for (index, name) in session_fields(seen).into_iter().enumerate() {
            placeholders.push(format!("#field{index}"));
            request = request.expression_attribute_names(&placeholders[index], name);
        }
        request = request.update_expression(format!("REMOVE {}", placeholders.join(", ")));
        let answer =
            self.call(&format!("dynamodb:UpdateItem on {}", table.name), request.send())?;
        Ok(answer.attributes.unwrap_or_default())
    }
}

fn session_fields(item: &Item) -> Vec<&String> {
    item.keys().filter(|name| name.starts_with(Layout::Abi4.prefix())).collect()
}

/// The condition of a write.
struct Condition {
    expression: String,
    /// DynamoDB refuses an empty map.
    values: Option<Item>,
}

impl Condition {
    /// The item still holds this update. Without a condition, UpdateItem would make a new item.
    fn still_holds(session: &Session) -> Self {
        let (mut expression, mut values) =
            (format!("attribute_exists({PARTITION_KEY})"), Item::new());
        for (name, value) in session.identity() {
            expression += &format!(" AND {name} = :{name}");
            values.insert(format!(":{name}"), value.clone());
        }
        Self { expression, values: Some(values).filter(|values| !values.is_empty()) }
    }
}
