import { shortId } from '../../contract/run-ids';
import type { RunSummary } from '../../operations/runs/run';
import { clockTime, duration, visible } from '../format';
import { runUrl } from '../router';
import { Status, Tag } from './basics';

export const RunTable = ({ runs }: { runs: readonly RunSummary[] }) => (
  <table class="list runs">
    <thead>
      <tr>
        <th>Status</th>
        <th>Action</th>
        <th class="wide">Run</th>
        <th class="wide">Caller</th>
        <th>Started</th>
        <th class="wide number">Took</th>
      </tr>
    </thead>
    <tbody>
      {runs.map((run) => (
        <tr key={run.id}>
          <td>
            <Status status={run.status} />
          </td>
          <td class="grow">
            <a class="whole-row" href={runUrl(run.id)}>
              {run.action}
            </a>
            {run.id.startsWith('undo-') && <Tag>undo</Tag>}
            {run.owesUndo && <Tag>owes an undo</Tag>}
            {run.inDoubt && <Tag>in doubt</Tag>}
            {run.error && (
              <span class="reason">
                {run.error.code}
                {run.error.step && ` at ${run.error.step}`}
              </span>
            )}
          </td>
          <td class="wide mono quiet">{shortId(run.id)}</td>
          <td class="wide caller">{visible(run.caller ?? '')}</td>
          <td class="quiet">{clockTime(run.started ?? run.stopped)}</td>
          <td class="wide number quiet">{duration(run.started, run.stopped)}</td>
        </tr>
      ))}
    </tbody>
  </table>
);
