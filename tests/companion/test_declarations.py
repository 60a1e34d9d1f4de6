"""Each block's definition against its constructor: fields, defaults, the template, and limits."""

import inspect
import math
from types import SimpleNamespace

import pytest
from gnuradio import rmaccess

from rmaccess._internal import named_algorithm, named_ids, options_of
from support.companion import KEYS, dropped

# Arguments that Companion puts together from a field of another kind.
MADE_FROM = {"algorithm": ("algorithm", "effort"), "clock": ("usrp_sink",)}
# Fields that are no argument: an algorithm's own settings, and the place of a widget.
OTHER_FIELDS = {*inspect.signature(named_algorithm).parameters, "gui_hint"}
# A block that has just been dropped should send something, and not flood the air.
OWN_DEFAULTS = {
    ("device", "user_id"): 1,
    ("preamble_source", "user_ids"): [1, 2, 3],
    ("transmitter", "user_ids"): [1, 2, 3],
    ("transmitter", "interval"): 0.1,
}

each_block = pytest.mark.parametrize("name", [key.removeprefix("rmaccess_") for key in KEYS])


class Dropped:
    """A block in Companion, whose fields can be filled in."""

    def __init__(self, platform, name):
        self.cls = getattr(rmaccess, name)
        self.signature = inspect.signature(self.cls.__init__)
        self.defaults = {k: p.default for k, p in self.signature.parameters.items() if k != "self"}
        self.settings = getattr(self.cls.__init__, "settings", None)
        self.block = dropped(platform, f"rmaccess_{name}").get_block("block")
        self.fields = {data["id"]: self.block.params[data["id"]] for data in self.own_fields()}
        self._as_dropped = {key: field.get_value() for key, field in self.fields.items()}

    def own_fields(self):
        stock = {"id", "alias", "affinity", "minoutbuf", "maxoutbuf", "comment"}
        return [data for data in self.block.parameters_data if data["id"] not in stock]

    def arguments(self, **values):
        """What the template passes when these fields are changed."""
        for key, value in (self._as_dropped | values).items():
            self.fields[key].set_value(str(value))
        self.block.rewrite()
        call = self.block.templates.render("make").split("\nself.")[0]

        def spy(*arguments, **keywords):
            return dict(self.signature.bind(None, *arguments, **keywords).arguments)

        module = SimpleNamespace(**{"slot_detector": SimpleNamespace(), self.cls.__name__: spy})
        module.slot_detector.named_algorithm = named_algorithm
        module.slot_detector.named_ids = named_ids
        passed = eval(call, {"rmaccess": module})
        del passed["self"]
        return passed

    def modes(self):
        """As dropped, and with each other choice of a list, for fields that only some show."""
        lists = {key: field.options for key, field in self.fields.items()}
        return [{}, *({key: choice} for key, choices in lists.items() for choice in choices)]

    def is_accepted(self):
        self.block.validate()
        return not any("Assertion" in error for error in self.block.get_error_messages())


@each_block
def test_every_argument_has_a_field_and_every_field_an_argument(platform, name):
    block = Dropped(platform, name)
    fields_of = {key: MADE_FROM.get(key, (key,)) for key in block.defaults}
    assert [key for key, fields in fields_of.items() if not block.fields.keys() & fields] == []
    assert block.fields.keys() - OTHER_FIELDS <= {f for each in fields_of.values() for f in each}


@each_block
def test_the_defaults_are_the_constructors(platform, name):
    block = Dropped(platform, name)
    own = {key: value for (owner, key), value in OWN_DEFAULTS.items() if owner == name}

    def meaning(arguments):
        if block.settings:
            settings = block.settings(**arguments)
            arguments = {key: settings.resolved(key) for key in block.defaults}
        return {key: None if value in ([], ()) else value for key, value in arguments.items()}

    assert meaning(block.defaults | block.arguments()) == meaning(block.defaults | own)


@each_block
def test_every_field_reaches_its_argument(platform, name):
    block = Dropped(platform, name)
    declared = options_of(block.cls) if block.settings else {}

    def reaches(key, text):
        # Some fields count only beside another that is not 0, as paths does beside max_delay.
        tries = [*block.modes(), *({other: 2} for other in block.fields)]
        passed = (block.arguments(**others | {key: text}) for others in tries)
        passed = (arguments.get(key, block.defaults[key]) for arguments in passed)
        return any(str(text).strip("'") == str(value).strip("[]") for value in passed)

    lost = []
    for key in block.defaults.keys() & block.fields.keys() - MADE_FROM.keys():
        offered = list(block.fields[key].options)
        lost += [(key, text) for text in offered or [7] if not reaches(key, text)]
        choices = declared[key].choices if key in declared else ()
        listed = [text.strip("'") for text in offered]
        lost += [(key, choice) for choice in choices if offered and choice not in listed]
    assert lost == []


def around_the_limits(option, settings):
    for limit in (option.low, option.high):
        limit = limit(settings) if callable(limit) else limit
        if math.isfinite(limit):
            step = 1 if option.kind is int else max(abs(limit), 1) * 1e-3
            yield from (option.kind(limit + side * step) for side in (-1, 0, 1))


def is_refused(make, arguments):
    try:
        make(**arguments)
    except (TypeError, ValueError):
        return True
    return False


@each_block
def test_companion_refuses_what_the_block_refuses_and_no_more(platform, name):
    block = Dropped(platform, name)
    if not block.settings:
        pytest.skip("its limits are not declared")
    settings, wrong = block.settings(**block.arguments()), []
    for key, option in options_of(block.cls).items():
        for value in around_the_limits(option, settings) if option.kind in (int, float) else ():
            arguments = block.arguments(**{key: value})
            if arguments.get(key) != value:
                continue  # the field does not count in this mode
            # Making the block is slow, and refuses at least what its settings do.
            accepted = block.is_accepted()
            if accepted == is_refused(block.settings if accepted else block.cls, arguments):
                wrong.append(f"{'takes' if accepted else 'refuses'} {key} = {value}")
    assert not wrong, ", ".join(wrong)
