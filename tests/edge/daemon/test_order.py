"""What is on the disk when each message leaves. The loop runs in this process, so that it can be watched."""

import time
from datetime import timedelta
from itertools import dropwhile

import msgspec
import pytest

from sootwise.daemon.loop import Daemon, Settings
from sootwise.gateways.intake import Intake
from sootwise.mqtt.link import Link
from sootwise.plant.file import parse_plant
from sootwise.records import OperatorRequest, SequencerStatus
from sootwise.store.database import Store
from support.brokers import PATIENCE_S
from support.daemons import START, TOPICS, Feed, brisk_plant


def until(done):
    deadline = time.monotonic() + PATIENCE_S

    def stopping():
        assert time.monotonic() < deadline
        return done()

    return stopping


@pytest.fixture
def trail(monkeypatch):
    """Each publication as (topic, kind of event, whether an event or a command still awaited the disk)."""
    steps, unsynced = [], []
    write, sync, publish = Store.write, Store.sync, Link.publish

    def watch_write(store, rows, *others, durable):
        unsynced.extend(row for row in rows if row.log in ("commands", "events"))
        write(store, rows, *others, durable=durable)
        if durable:
            unsynced.clear()

    def watch_sync(store):
        sync(store)
        steps.append(("sync", None, bool(unsynced)))
        unsynced.clear()

    def watch_publish(link, topic, payload, **options):
        kind = msgspec.json.decode(payload)["kind"] if topic == TOPICS.events else None
        steps.append((topic, kind, bool(unsynced)))
        return publish(link, topic, payload, **options)

    monkeypatch.setattr(Store, "write", watch_write)
    monkeypatch.setattr(Store, "sync", watch_sync)
    monkeypatch.setattr(Link, "publish", watch_publish)
    return steps


def synced(trail):
    """Whether a sync has followed the news of another's blow."""
    later = dropwhile(lambda step: step[1] != "blow_seen", trail)
    return ("sync", None, True) in later


def test_commands_and_answers_wait_for_the_disk_and_states_do_not(broker, tmp_path, trail):
    plant, client = parse_plant(brisk_plant(heartbeat_s=0.1)), broker.client()
    feed, minutes = Feed(plant), iter(range(40))

    def count(step):
        return [each[0] for each in trail].count(step)

    def send():
        """One message or two for each turn of the loop, once it has answered the last."""
        if count(TOPICS.boiler) < count(TOPICS.samples):
            return False
        if count(TOPICS.samples) == 3 and not synced(trail):
            return False
        if (minute := next(minutes, None)) is None:
            return True
        now = START + timedelta(minutes=minute)
        client.publish(TOPICS.sequencer_status, SequencerStatus(now, True))
        if minute == 35:
            client.publish(TOPICS.operator, OperatorRequest("1", now, "a tester", "hold"))
        client.publish(TOPICS.samples, feed.sample(now, "ltsh" if minute == 2 else None))
        return False

    Daemon(plant, Settings(broker.address, tmp_path, None, "auto", "samples")).run(until(send))
    assert {waiting for topic, _, waiting in trail if topic == TOPICS.command} == {False}
    assert {waiting for _, kind, waiting in trail if kind == "operator"} == {False}
    assert {waiting for _, kind, waiting in trail if kind == "blow_seen"} == {True}
    assert synced(trail)


def test_the_gateways_hear_of_each_new_connection(mosquitto, tmp_path, monkeypatch):
    plant = parse_plant(
        brisk_plant(tables='[[gateway.sources]]\nformat = "sparkplug"\ntopic = "spBv1.0/G/N"')
    )
    heard = []

    def cut_the_first(_intake):
        heard.append(daemon.link.connections)
        if len(heard) == 1:
            mosquitto.stop()
            mosquitto.start()

    monkeypatch.setattr(Intake, "reconnected", cut_the_first)
    daemon = Daemon(plant, Settings(mosquitto.address, tmp_path, None, "advisory", "wall"))
    daemon.run(until(lambda: len(heard) == 2))
    assert heard == [1, 2]
