-- Undoes lift-limits.script.sql, for a transaction of the application's that goes on.

SELECT set_config(name, value, true)
FROM jsonb_each_text(current_setting('nestjs_snapshots.own_settings')::jsonb) own(name, value)
WHERE value <> current_setting(name, true);
