from pydantic import BaseModel

from csms.web import errors
from csms.web.glossary import DescribedApp
from tests.support import site


def undescribed(document):
    found = [
        f"{model}.{name}"
        for model, schema in document["components"]["schemas"].items()
        for name, field in schema.get("properties", {}).items()
        if not field.get("description")
    ]
    for path, operations in document["paths"].items():
        for operation in operations.values():
            parameters = operation.get("parameters", ())
            found += [
                f"{path} {each['name']}" for each in parameters if not each.get("description")
            ]
    return found


async def test_every_field_and_parameter_of_every_route_has_a_description(start):
    world = await start(site())
    assert undescribed(await world.get("http://test/openapi.json")) == []


def test_that_check_finds_a_new_field_and_a_new_parameter():
    class Thing(BaseModel):
        size: int

    async def get_thing(colour: str) -> Thing: ...

    app = DescribedApp(responses=errors.RESPONSES)
    app.get("/things")(get_thing)
    assert undescribed(app.openapi()) == ["Thing.size", "/things colour"]
