import { traceOf } from '../../operations/trace/trace';
import { commandsFor } from '../support/operate';
import { http, payingAt } from '../support/outside';
import { db, served } from '../support/recovery';

const first = { type: 'add', n: 1 };
const tracedBy = (app, id) => app.using(async (archive) => traceOf(await archive.find(id), archive));

test('a trace keeps its calls to services after an edit has renamed their steps, and gains no others', async () => {
  const services = {
    ...payingAt(() => ({ status: 500, body: 'Down' })).services,
    price: { function: 'price', local: () => 5 },
    mail: { aws: 'sesv2', allow: [{ actions: ['ses:SendEmail'], resources: ['*'] }], local: { sendEmail: () => ({}) } },
  };
  const steps = [
    db('set', { pk: 'p', sk: 's' }, { label: 'Note' }),
    { type: 'users', action: 'add', email: 'ann@example.com' },
    { type: 'lambda', service: 'price', label: 'Price' },
    { type: 'aws', service: 'mail', action: 'sendEmail', input: {}, label: 'Mail' },
    http({ method: 'POST', path: '/charges', label: 'Charge' }),
  ];
  const app = await served(steps, { config: { services } });
  const { name } = await app.go();
  const callsOf = async () => (await tracedBy(app, name)).steps.flatMap(({ call }) => call ?? []);
  const before = await callsOf();
  await app.change([first, ...steps]);
  const names = ['price', 'sesv2', 'api.pay.example'];
  expect(before).toHaveLength(3);
  expect(await callsOf()).toEqual(before.map((call, index) => ({ ...call, service: names[index] })));
});

describe.each([false, true])('with an edit since: %s', (isEdited) => {
  test('a run that is stopped between two attempts at a charge that got a 5xx is in doubt, until it is retried', async () => {
    let status = 500;
    const steps = [http({ method: 'POST', retry: { attempts: 3, delay: '1h' } })];
    const app = await served(steps, { config: payingAt(() => ({ status })) });
    const { name } = await app.go();
    if (isEdited) await app.change([first, ...steps]);
    expect((await app.stopAndUndo(name)).inDoubt).toEqual(['2 http']);
    expect(await app.failed()).toMatchObject([{ id: name, inDoubt: ['2 http'] }]);
    expect((await tracedBy(app, name)).inDoubt).toEqual(['2 http']);
    status = 200;
    await app.change(steps);
    expect((await app.retry(name)).status).toBe('SUCCEEDED');
    expect(await app.failed()).toEqual([]);
  });
});

test('a cancelled run is listed only until its undo has been mended and run', async () => {
  let status = 500;
  const app = await served(
    [
      { type: 'cancel-on', source: 't', event: 'cancel', match: { n: 1 } },
      db('set', { pk: 'p', sk: 's' }, { undo: [http({ method: 'POST' })] }),
      { type: 'wait', for: '1d' },
    ],
    { config: payingAt(() => ({ status })) },
  );
  const { name } = await app.go();
  await app.emit('t', 'cancel', { n: 1 });
  expect(await app.failed()).toMatchObject([{ id: name }]);
  const { run: inVain } = await app.undo(name);
  expect(await app.failed()).toMatchObject([{ id: inVain.id }]);
  status = 200;
  const { run } = await app.undo(name);
  expect(await app.failed()).toEqual([]);
  expect((await commandsFor(app).rise('trace', name)).stdout).toContain(`Undone by run ${run.id}`);
});
