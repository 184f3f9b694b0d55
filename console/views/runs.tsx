import { type AppInfo, useQuery } from '../api';
import { Empty, Field, Form, Heading, Pager, Problem } from '../parts/basics';
import { RunTable } from '../parts/run-table';
import { go, type Query, withQuery } from '../router';

const STATUSES = ['RUNNING', 'SUCCEEDED', 'FAILED', 'TIMED_OUT', 'ABORTED'];

export function Runs({ app, query }: { app: AppInfo; query: Query }) {
  const { action, status, caller, id, pk, sk, before } = query;
  const filter = { action, status, caller, id, pk, sk };
  // On AWS a search can take many calls, so it is made once.
  const isLive = app.isDev || Object.keys(query).every((name) => name === 'action');
  const { data, problem } = useQuery('runs', { ...filter, before }, isLive);
  const choose = (name: string) => (event: { currentTarget: { value: string } }) =>
    go(withQuery('/runs', { ...filter, [name]: event.currentTarget.value }));
  return (
    <>
      <Heading title="Runs">
        <Form
          name="filters"
          onSubmit={(values) =>
            go(withQuery('/runs', { ...values, id: values.id?.trim().toLowerCase(), caller: values.caller?.trim() }))
          }
        >
          <Field label="Action">
            <select name="action" value={action ?? ''} onChange={choose('action')}>
              <option value="">All</option>
              {app.actions.map(({ id }) => (
                <option value={id}>{id}</option>
              ))}
            </select>
          </Field>
          <Field label="Status">
            <select name="status" value={status ?? ''} onChange={choose('status')}>
              <option value="">All</option>
              <option value="UNRESOLVED">needs attention</option>
              {STATUSES.map((each) => (
                <option value={each}>{each.toLowerCase().replace('_', ' ')}</option>
              ))}
            </select>
          </Field>
          <Field label="Run">
            <input key={id} name="id" type="search" defaultValue={id} placeholder="An id's beginning" />
          </Field>
          <Field label="Wrote the row" hint="pk">
            <input key={pk} name="pk" type="search" defaultValue={pk} />
          </Field>
          <Field label="" hint="sk">
            <input key={sk} name="sk" type="search" defaultValue={sk} />
          </Field>
          <Field label="Caller">
            <input key={caller} name="caller" type="search" defaultValue={caller} placeholder="A user's id" />
          </Field>
          <button>Search</button>
        </Form>
      </Heading>
      <Problem text={problem} />
      {data?.runs.length === 0 &&
        (Object.keys(query).length === 0 ? (
          <Empty title="No runs yet">
            {app.isDev && (
              <>
                <a href="/actions">Call an action</a> or <a href="/events">send an event</a>.{' '}
              </>
            )}
            A run shows here as it happens.
          </Empty>
        ) : (
          <Empty title={data.next ? 'No run on this page fits' : 'No run fits'}>
            <a href="/runs">Clear the filters</a> to see all runs.
          </Empty>
        ))}
      {data?.runs[0] && <RunTable runs={data.runs} />}
      <Pager
        first={before && withQuery('/runs', filter)}
        next={data?.next ? withQuery('/runs', { ...filter, before: data.next }) : undefined}
      />
    </>
  );
}
