"""The HParams view, as TensorBoard's own backend builds it."""

from tensorboard.backend.event_processing.data_provider import MultiplexerDataProvider
from tensorboard.backend.event_processing.plugin_event_multiplexer import EventMultiplexer
from tensorboard.context import RequestContext
from tensorboard.plugins.base_plugin import TBContext
from tensorboard.plugins.hparams import api_pb2, backend_context, get_experiment, list_session_groups

from smcc_training import resume, train
from tiny_runs import tiny


def view(folder):
    """Return the names of the columns, and each run's row."""
    runs = EventMultiplexer().AddRunsFromDirectory(str(folder)).Reload()
    backend = backend_context.Context(TBContext(data_provider=MultiplexerDataProvider(runs, str(folder))))
    request = api_pb2.GetExperimentRequest()
    experiment = get_experiment.Handler(RequestContext(), backend, "", request).run()
    columns = {info.name for info in experiment.hparam_infos}
    columns |= {info.name.tag for info in experiment.metric_infos}
    request = api_pb2.ListSessionGroupsRequest(allowed_statuses=[api_pb2.STATUS_SUCCESS], slice_size=10)
    rows = {}
    for group in list_session_groups.Handler(RequestContext(), backend, "", request).run().session_groups:
        row = {name: value.string_value or value.number_value for name, value in group.hparams.items()}
        row |= {metric.name.tag: metric.training_step for metric in group.metric_values}
        rows[group.name.split("/")[0]] = row
    return columns, rows


def test_runs_with_different_settings_all_have_their_columns(tmp_path):
    train(tiny(steps=256), tmp_path / "plans")
    train(tiny(steps=256, env="live"), tmp_path / "days")
    columns, rows = view(tmp_path)
    assert columns == rows["plans"].keys() | rows["days"].keys()
    assert {"ppo.gamma", "validation/cut_vs_H13"} <= rows["plans"].keys()
    assert {"rollouts.tries", "live.delays", "validation/cut_vs_reroute"} <= rows["days"].keys()
    assert rows["days"]["env"] == "SMCC-Live-v0"


def test_a_run_that_goes_on_has_one_row_with_its_new_budget(tmp_path):
    resume(train(tiny(steps=256), tmp_path / "run"), steps=512)
    (row,) = view(tmp_path)[1].values()
    assert (row["steps"], row["validation/waiting"]) == (512, 512)
