"""Drives learningOrchestra's published client, and writes what each call gave or raised as JSON."""

import json
import sys
from pathlib import Path

import learning_orchestra_client as lo

host, files_url, script_path, out_path = sys.argv[1:]
lo.Context(host)
files, projection, histogram = lo.DatabaseApi(), lo.Projection(), lo.Histogram()
types, model = lo.DataTypeHandler(), lo.Model()
script = Path(script_path).read_text()
seen = {}


def note(name, call, *arguments, **options):
    try:
        seen[name] = call(*arguments, **options, pretty_response=False)["result"]
    except Exception as error:
        seen[name] = {"raised": str(error)}


note("load", files.create_file, "train", f"{files_url}/train.csv")
note("load_test", files.create_file, "test", f"{files_url}/test.csv")
note("load_twice", files.create_file, "train", f"{files_url}/train.csv")
note("load_no_url", files.create_file, "other", "not a url")
note("list", files.read_resume_files)

kept = ["PassengerId", "Survived", "Sex", "Age", "Ticket"]
note("project", projection.create_projection, "train", "narrow", list(kept))
note("project_twice", projection.create_projection, "train", "narrow", list(kept))
note("project_unknown", projection.create_projection, "train", "x", ["Nope"])
note("project_nothing", projection.create_projection, "train", "x", [])
note("read", files.read_file, "narrow", limit=2)
note("read_skip", files.read_file, "narrow", skip=891)
note("read_unknown", files.read_file, "nothing")
note("query", files.read_file, "train", query={"Sex": "male", "$or": [{"Age": {"$gte": 74}}, {"_id": 1}]})
note("query_none", files.read_file, "train", query={"Embarked": None, "_id": {"$gt": 0}})
note("query_code", files.read_file, "train", query={"$where": "true"})

note("to_string", types.change_file_type, "narrow", {"Age": "string", "PassengerId": "string"})
note("as_string", files.read_file, "narrow", skip=1, limit=1)
note("to_number", types.change_file_type, "narrow", {"Age": "number", "Survived": "number"})
note("as_number", files.read_file, "narrow", limit=7)
note("to_number_impossible", types.change_file_type, "narrow", {"Ticket": "number"})
note("to_unknown_type", types.change_file_type, "narrow", {"Age": "date"})

note("histogram", histogram.create_histogram, "train", "counts", ["Survived", "Embarked"])
note("histogram_twice", histogram.create_histogram, "train", "counts", ["Sex"])
note("counts", files.read_file, "counts", skip=1)

note("build", model.create_model, "train", "test", script, ["lr", "dt", "rf", "gb", "nb"])
note("predictions", files.read_file, "test_prediction_nb", limit=1000)
note("build_unknown", model.create_model, "train", "test", script, ["knn"])
note("build_broken", model.create_model, "train", "test", "x = 1\n1 / 0", ["nb"])
note("predictions_broken", files.read_file, "test_prediction_nb")

note("load_missing", files.create_file, "missing", f"{files_url}/missing.csv")
note("use_missing", projection.create_projection, "missing", "x", ["a"])

note("delete", files.delete_file, "narrow")
note("deleted", files.read_file, "narrow")
Path(out_path).write_text(json.dumps(seen))
