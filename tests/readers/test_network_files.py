"""Network files give the right weights, or a refusal that says why."""

import itertools
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import draws
from syncburst.io.errors import InputError
from syncburst.readers.networks.read import MAX_BYTES, read_network

SAMPLES = Path(__file__).parents[3] / "shared" / "samples" / "networks"
WEIGHTS = np.array([[0, 1.5, 0, 2], [1.5, 0, 0.25, 0], [0, 0.25, 0, 3], [2, 0, 3, 0]])
LAPLACIAN = np.diag(WEIGHTS.sum(axis=1)) - WEIGHTS
EDGES = "a,b,1.5\nb,c,0.25\nc,d,3\nd,a,2\n"
MATRIX = ",a,b,c,d\na,0,1.5,0,2\nb,1.5,0,0.25,0\nc,0,0.25,0,3\nd,2,0,3,0\n"
BARE = "0,1.5,0,2\n1.5,0,0.25,0\n0,0.25,0,3\n2,0,3,0\n"
MARKET = "%%MatrixMarket matrix coordinate real symmetric\n"
NODES = '<node id="a"/><node id="b"/>'
LINK = '<edge source="a" target="b"/>'
WITH_DATA = '<edge source="a" target="b"><data key="k">2</data></edge>'


def graphml(body, keys="", default="undirected"):
    return f'<graphml>{keys}<graph edgedefault="{default}">{body}</graph></graphml>'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "net.txt"


@pytest.fixture
def read(path):
    def write_and_read(content, form="auto", **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_network(path, form, **options)

    return write_and_read


def check(network, names, weights=WEIGHTS):
    assert network[0] == tuple(names)
    assert network[1].dtype == float
    np.testing.assert_array_equal(network[1], weights)


@pytest.mark.parametrize("table", [EDGES, "u,v,weight\n" + EDGES, MATRIX, "node" + MATRIX])
@pytest.mark.parametrize("separator", [",", ", ", ";", "\t", " ", "|"])
def test_text_as_people_save_it(read, table, separator):
    text = table.replace(",", separator)
    quoted = "\n".join(separator.join(f'"{c}"' for c in r.split(",")) for r in table.split())
    forms = [text, quoted, "# note\n\n" + text, "Results of the second experiment today\n" + text]
    forms += [text.replace("\n", end) for end in ("\r\n", "\r", separator + "\n", " # note\n")]
    if "," not in separator:
        forms.append(text.replace(".", ","))
    for form in forms:
        check(read(form), "abcd")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding, caplog):
    check(read(EDGES.replace("a", "Köln Süd").encode(encoding)), ["Köln Süd", *"bcd"])
    assert ("save it as UTF-8" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (BARE, "1234"),
        ("a,b,c,d\n" + BARE, "abcd"),
        ("0,1,2,3\n" + BARE, "0123"),
        (MATRIX.split("\n", 1)[1], "abcd"),
        (MATRIX.translate(str.maketrans("abcd", "0123")), "0123"),
        (",d,c,b,a\na,2,0,1.5,0\nb,0,0.25,0,1.5\nc,3,0,0.25,0\nd,0,3,0,2", "abcd"),
        ("7" + BARE[1:], "1234"),
        (str(WEIGHTS), "1234"),
        (str(LAPLACIAN), "1234"),
        (str(-LAPLACIAN), "1234"),
        ("10 9 3\n1 2 1.5\n2 9 .25\n1 10 2\n9 9 5", ["1", "2", "9", "10"]),
        ("0.0e0 1.0e0 1.5\n1.0 2.0 .25\n2 3 3\n3 0 2", "0123"),
        (EDGES + "b,a,1.5\nc,b,0.25\nd,c,3\na,d,2", "abcd"),
        (EDGES + "a,b,1.5", "abcd"),
        ("Knoten 1,Knoten 2,Gewicht\n" + EDGES, "abcd"),
        (",node1,node2,weight\n0,a,b,1.5\n1,b,c,.25\n2,c,d,3\n3,d,a,2", "abcd"),
        ("weight,node1,node2\n1.5,a,b\n.25,b,c\n3,c,d\n2,d,a", "abcd"),
        (MARKET + "4 4 4\n2 1 1,5\n3 2 0,25\n4 3 3\n4 1 2", "1234"),
    ],
)
def test_layouts(read, text, names):
    check(read(text), names)


@pytest.mark.parametrize("style", ["%.2f", "%.3g", "%.4e", "%.18e"])
def test_rounded_laplacian(path, style):
    weights = np.triu(draws.rng(0).uniform(0.1, 5, (30, 30)), 1)
    weights += weights.T
    np.savetxt(path, np.diag(weights.sum(axis=1)) - weights, fmt=style)
    np.testing.assert_allclose(read_network(path)[1], weights, atol=0.005)


@pytest.mark.parametrize("write", [nx.write_edgelist, nx.write_weighted_edgelist, nx.write_graphml])
def test_files_of_networkx(path, write):
    write(nx.from_numpy_array(WEIGHTS), path)
    check(read_network(path), "0123")


def test_attributes(read):
    text = "a b {}\nb c {'color': 'red', 'weight': np.float64(2.0)}"
    check(read(text), "abc", [[0, 1, 0], [1, 0, 2], [0, 2, 0]])


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("storage", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("values", [WEIGHTS, LAPLACIAN])
def test_files_of_scipy(tmp_path, symmetry, storage, values):
    scipy.io.mmwrite(tmp_path / "net.mtx", storage(values), symmetry=symmetry)
    check(read_network(tmp_path / "net.mtx"), "1234")


@pytest.mark.parametrize("storage", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("dtype", ["u1", "u4", "u8", "i8", "f4", "c16"])
def test_every_number_type_that_scipy_writes(tmp_path, storage, dtype):
    scipy.io.mmwrite(tmp_path / "net.mtx", storage((4 * WEIGHTS).astype(dtype)))
    check(read_network(tmp_path / "net.mtx"), "1234", 4 * WEIGHTS)


@pytest.mark.parametrize(
    "text",
    [
        MARKET + "3 3 4\n2 1 1\n2 1 1\n3 2 1\n3 1 1\n",
        MARKET.replace("real", "pattern") + "3 3 4\n2 1\n3 2\n3 1\n2 1\n",
        MARKET.replace("symmetric", "general")
        + "3 3 8\n1 2 .5\n2 1 1\n1 2 1.5\n2 1 1\n2 3 1\n3 2 1\n1 3 1\n3 1 1\n",
    ],
)
def test_repeated_entries_add_up_as_in_scipy(read, path, text, caplog):
    check(read(text), "123", [[0, 2, 1], [2, 0, 1], [1, 1, 0]])
    assert "added up" in caplog.text
    check(read(text), "123", scipy.io.mmread(path.rename(path.with_suffix(".mtx"))).toarray())


HEADERS = "source,target", "From,To", "src_id,dst_id", "master,slave", "driver,driven", "von,nach"


@pytest.mark.parametrize(
    "text",
    [
        *(f"{header},weight\n{EDGES}" for header in HEADERS),
        EDGES + "b,a,1.5",
        ",a,b,c,d\na,0,1.5,0,2\nb,0,0,0.25,0\nc,0,0,0,3\nd,0,0,3,0\n",
        MARKET.replace("symmetric", "general") + "4 4 4\n1 2 1.5\n2 3 .25\n3 4 3\n4 1 2",
    ],
)
def test_a_link_that_may_act_one_way_is_refused_until_the_config_says_that_it_does_not(read, text):
    with pytest.raises(InputError, match=r"none back.*'directed: false'"):
        read(text)
    np.testing.assert_array_equal(read(text, directed=False)[1], WEIGHTS)


CHAIN = [[0, 0, 0], [2, 0, 0], [0, 3, 0]]  # [target, source]: 1 drives 2 drives 3


@pytest.mark.parametrize(
    ("text", "directed"),
    [
        ("source,target,weight\n1,2,2\n2,3,3", True),
        ("weight,to,from\n2,2,1\n3,3,2", True),
        ("Source,Target,Type,Weight\n1,2,Directed,2\n2,3,Directed,3", None),
        ("0 2 0\n0 0 3\n0 0 0", "row_drives_column"),
        ("0 0 0\n2 0 0\n0 3 0", "column_drives_row"),
        ("0 0 0\n-2 2 0\n0 -3 3", None),
        (MARKET.replace("symmetric", "general") + "3 3 2\n1 2 2\n2 3 3", "row_drives_column"),
    ],
)
def test_a_directed_file_is_read_as_it_says_or_as_the_config_does(read, text, directed):
    check(read(text, directed=directed), "123", CHAIN)
    if directed:
        with pytest.raises(InputError, match=f"'directed: {str(directed).lower()}'"):
            read(text)


def test_graphml_says_its_own_direction(read):
    check(read(graphml(NODES + LINK, default="directed")), "ab", [[0, 0], [1, 0]])


def test_true_does_not_say_which_way_a_matrix_acts(read):
    with pytest.raises(InputError, match="row_drives_column"):
        read("0 2 0\n0 0 3\n0 0 0", directed=True)


def test_groups_that_nothing_drives_are_named(read):
    with pytest.raises(InputError, match=r"cannot synchronize.*\(a, b\) and \(d\)"):
        read("source,target\na,b\nb,a\nb,c\nd,c", directed=True)


def test_a_source_and_target_need_no_word_on_direction_if_both_are_given(read):
    check(read("source,target\na,b\nb,a"), "ab", [[0, 1], [1, 0]])
    check(read("Source,Target,Type\na,b,Undirected"), "ab", [[0, 1], [1, 0]])


def test_graphml_default_weight_and_both_directions(read):
    key = '<key id="k" for="edge" attr.name="Weight"><default>2</default></key>'
    text = graphml(NODES + LINK + '<edge source="b" target="a"/>', key, "directed")
    check(read(text), "ab", [[0, 2], [2, 0]])


def test_small_squares(read):
    chain = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    check(read("0 1 0\n1 0 1\n0 1 0"), "123", chain)
    check(read("0 1\n1 0"), "12", [[0, 1], [1, 0]])
    check(read("0 1 1\n1 2 1\n2 0 1"), "012", 1 - np.eye(3))
    check(read("node1 node2\nnode2 node3"), ["node1", "node2", "node3"], chain)
    check(read("source target\n1 2\n2 3", directed=False), "123", chain)
    check(read("1 2\n2 3", "edges"), "123", chain)
    check(read("1 2\n2 3", "matrix"), "12", [[0, 2], [2, 0]])


def test_every_small_graph_as_a_matrix_and_as_a_list(read):
    for graph in filter(nx.is_connected, nx.graph_atlas_g()[2:53]):
        weights = nx.to_numpy_array(graph)
        laplacian = np.diag(weights.sum(axis=1)) - weights
        tables = [weights, laplacian, -laplacian]
        if len(graph) > 3:
            tables += [np.array(graph.edges), np.array([(*e, 0) for e in graph.edges]) + 1]
        for table in tables:
            text = "\n".join(" ".join(f"{value:g}" for value in row) for row in table)
            np.testing.assert_array_equal(read(text)[1], weights, err_msg=text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("# only this\n", "empty"),
        (b"\x93NUMPY\x01\x00v\x00{'descr': '<f8'}\n" + np.ones(4).tobytes(), "binary"),
        ("1 2\n2 3", "network_format"),
        ("Köln a\n".encode() + "Köln b".encode("cp1252"), "in two encodings"),
        ("a,b\n#N/A,c", "spreadsheet error"),
        ("x,1.5,2,4\n1.5,0,1,1\n2,1,0,1\n4,1,1,0", "'x' is not a number"),
        ("0,1,2,3\n1,0,1,1\n2,1,0,0\n3,1,0,0", "labels or weights"),
        ("a a", "fewer than 2"),
        ("a b\nb c\nd e", "2 parts, of 3, 2 nodes"),
        ("a b 1\nb c 0", "disconnected"),
        ("0 1 0\n0 0 1\n1 0 0", "'1' to '2'.*directed: false"),
        ("a b\nb a\nb c", "'b' to 'c'.*directed: false"),
        ("a b 1\nb a 2", "directed"),
        ("a b 1\na b 2", "line 2 repeats"),
        ("a b -1", "negative"),
        ("a b nan", "not finite"),
        (BARE.replace("3", "inf"), "not finite"),
        (BARE.replace("3", "-3"), "negative"),
        (BARE.replace("3", "x"), "line 3, 'x' is not a number"),
        (BARE + "1,0,0,1", "5 rows of 4"),
        (BARE.replace(",0,3\n", ",3\n"), "line 3"),
        ("2 -1 0\n-1 2 -1\n0 -1 1", "sums to 1"),
        (MATRIX.replace("\nd", "\ne"), "'e' has no column"),
        ("a b 2\nb c\nc d 1", "line 2"),
        ("a b\nb c 2\nc d", "line 2"),
        ("a b x\nb c 2\nc d 1", "line 1"),
        ("a;b;1,500\nb;c;2", "decimals or thousands"),
        ("Network 1\n0 1\n1 2\n2 3", "title or a link"),
        ("a b {'weight': abs(2)}", "not a number"),
        ("".join(f"{i} {i + 1}\n" for i in range(2000)), "more than 2000"),
        ("0 " * 3000, "more than 2000"),
        (MARKET + "1000000000 1000000000 0", "more than 2000"),
        (MARKET + "2 2 2\n2 1 1", "1 entries"),
        (MARKET + "2 2 1\n0 1 1", "from 1 to 2"),
        (MARKET + "2 2 2\n2 1 1\n1 2 3", "repeats"),
        (MARKET.replace("real", "complex") + "2 2 1\n2 1 1 0.5", "complex weight"),
        (MARKET.replace("symmetric", "skew-symmetric"), "not supported"),
        (graphml(NODES + LINK + '<node id="c"/>'), "disconnected"),
        (graphml('<node id="a"/>' + LINK), "not a node"),
        (graphml(NODES + LINK)[:-3], "not valid XML"),
        (graphml(NODES + WITH_DATA, '<key id="k" attr.name="gain" attr.type="double"/>'), "'gain'"),
        (graphml(NODES + LINK.replace("/>", ' weight="2"/>')), "attributes of <edge>"),
        (graphml(NODES + LINK + "</graph><graph>"), "several or nested"),
        (graphml(NODES + WITH_DATA), "not valid GraphML"),
        (MARKET + "2 2 1\n2 1 1.5x", "not a number"),
        ('<!DOCTYPE graphml [<!ENTITY x "a">]>' + graphml(NODES + LINK), "entities"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(read, content, cause):
    with pytest.raises(InputError, match=rf"net\.txt: .*{cause}"):
        read(content)


def test_unusable_paths(path):
    with pytest.raises(InputError, match="does not exist"):
        read_network(path)
    with pytest.raises(InputError, match="folder"):
        read_network(path.parent)
    with path.open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than"):
        read_network(path)


@pytest.mark.filterwarnings("error")
def test_damaged_files_raise_nothing_else(read):
    rng = random.Random(draws.seed(0))
    texts = [EDGES, MATRIX, BARE, "0 1\n1 0", MARKET + "2 2 1\n2 1 1", graphml(NODES + LINK)]
    pieces = [*"\n\t ,;\"'#{}[]-01a", "", "nan", "1e999", "{}"]
    for text, _ in itertools.product(texts, range(150)):
        for _ in range(3):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.randrange(4) :]
        try:
            _, weights = read(text, rng.choice(["auto", "matrix", "edges"]))
        except InputError:
            continue
        assert (weights == weights.T).all() and (weights >= 0).all()


needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the real sample files are absent")


@needs_samples
@pytest.mark.parametrize(
    ("name", "nodes", "edges", "second", "largest"),
    [
        ("optoelectronic_adjacency.txt", 17, 59, 2.63387, 12.78152),
        ("ring_8.txt", 8, 8, 0.58579, 4),
        ("star_11.txt", 11, 10, 1, 11),
        ("karate.mtx", 34, 78, 0.46853, 18.13670),
        ("grafo.graphml", 13, 15, 0.22560, 5.73198),
    ],
)
def test_real_files(name, nodes, edges, second, largest):
    names, weights = read_network(SAMPLES / name)
    assert (len(names), np.count_nonzero(weights)) == (nodes, 2 * edges)
    eigenvalues = np.linalg.eigvalsh(np.diag(weights.sum(axis=1)) - weights)
    assert eigenvalues[[1, -1]] == pytest.approx([second, largest], abs=1e-5)


@needs_samples
def test_real_directed_file():
    with pytest.raises(InputError, match="directed"):
        read_network(SAMPLES / "directed.mtx")


def test_a_slip_in_a_name_gets_a_warning_and_an_accent_has_one_spelling(path, caplog):
    path.write_text("anna,jos\u00e9\njose\u0301,bob\nbob,anna\n", encoding="utf-8")
    assert (read_network(path)[0], caplog.text) == (("anna", "jos\u00e9", "bob"), "")
    path.write_text("anna,carl\ncarl,bob\nbob,Anna.\n")
    assert len(read_network(path)[0]) == 4
    assert "'anna' and 'Anna.'" in caplog.text
