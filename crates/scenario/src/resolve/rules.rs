//! Rules: scenarios whose first step is a trigger.
