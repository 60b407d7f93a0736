import { Owns, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
} from 'typeorm';
import { bootAdmin, SCHEDULING } from '../../admin/support/admin.js';
import { boot, type Setup } from '../../support/application.js';
import { loginRole } from '../../support/login-role.js';

@Entity()
@Versioned()
export class Label {
  @PrimaryColumn('integer') id: number;
  @Column('text') tenant: string;
  @Column('text') title: string;
}

@Entity()
@Versioned()
export class Report {
  @PrimaryColumn('integer') id: number;
  @Column('text') tenant: string;
  @Column('text') title: string;
  @Column('text', { nullable: true }) remark: string;
  @Owns() @OneToMany(() => Line, (line) => line.report) lines: Relation<Line>[];
  @Owns() @ManyToMany(() => Label) @JoinTable() labels: Label[];
}

@Entity()
@Versioned()
export class Line {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @ManyToOne(() => Report, (report) => report.lines, { onDelete: 'CASCADE' }) report: Relation<Report>;
}

export const ENTITIES = [Report, Line, Label];

/** A line has no tenant of its own, and asks its report. */
export const POLICIES = `
  ALTER TABLE report ENABLE ROW LEVEL SECURITY;
  ALTER TABLE label ENABLE ROW LEVEL SECURITY;
  ALTER TABLE line ENABLE ROW LEVEL SECURITY;
  CREATE POLICY own ON report USING (tenant = current_setting('app.tenant'));
  CREATE POLICY own ON label USING (tenant = current_setting('app.tenant'));
  CREATE POLICY own ON line USING (EXISTS (SELECT FROM report WHERE report.id = "reportId"));`;

/** Odd ids are tenant a's. All text of tenant b begins with "SECRET". Report 1 also has one of b's labels. */
const ROWS = `
  INSERT INTO report VALUES (1, 'a', 'own', 'remark'), (2, 'b', 'SECRET', 'SECRET'), (3, 'a', 'gone', NULL), (4, 'b', 'SECRET', NULL);
  INSERT INTO line VALUES (1, 'own', 1), (2, 'SECRET', 2), (3, 'gone', 3), (4, 'SECRET', 4);
  INSERT INTO label VALUES (1, 'a', 'own'), (2, 'b', 'SECRET');
  INSERT INTO report_labels_label VALUES (1, 1), (1, 2), (2, 2);`;

const EDITS = `
  UPDATE report SET title = title || ' edited', remark = remark || ' edited';
  UPDATE line SET title = title || ' edited';
  DELETE FROM report WHERE id > 2;`;

/**
 * Two tenants' reports, published, released and then edited by the database's owner. `rights` is then run, with
 * `@role` for a role that `install --grant` has let in. `app` runs as that role, for tenant a, with the history page.
 */
export async function openTenants(rights: string, options: Setup['options'] = {}) {
  const role = await loginRole();
  const owner = await boot({ entities: ENTITIES, options: SCHEDULING });
  await owner.sql(ROWS);
  const published = await owner.publishing.publish(
    await owner.manager.find(Report, { order: { id: 'ASC' } }),
  );
  const mark = await owner.snapshots.createSnapshotFromEvent('Mark');
  await owner.releases.create({ number: '1.0.0' });
  await owner.releases.create({ number: '1.0.1', copy: true });
  await owner.sql(EDITS);
  for (const record of await owner.manager.find(Line))
    await owner.dispatcher.trigger('formSubmitted.save', { record });

  const tables = ['report', 'line', 'label', 'report_labels_label'].map((name) => ({ name }));
  await owner.sql('SELECT snapshots.grant_to($1, $2)', [role.name, JSON.stringify(tables)]);
  const change = (sql: string) => owner.sql(sql.replaceAll('@role', role.name));
  await change(rights);

  const app = await bootAdmin('Express', {
    url: role.at(owner.url),
    entities: ENTITIES,
    options: { install: 'verify', ...SCHEDULING, ...options },
    typeorm: { synchronize: false, extra: { options: '-c app.tenant=a' } },
  });
  const past = [{ snapshot: mark.id }, { release: '1.0.0' }, { release: '1.0.1' }];
  return { owner, app, change, published: published[0].snapshot.id, points: ['live', ...past] as const };
}
