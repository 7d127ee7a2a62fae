#:property PublishAot=false

// Draws the synthetic samples from a small English grammar. In this folder: dotnet run generate.cs

// Each line is a symbol and its equally likely expansions. Verbs agree with their subjects, and suit their objects.
const string Rules = """
    S: NP1 VP1 | NP1 VP1 | NP2 VP2
    NP1: DT1 N1 | DT1 N1 | DT1 N1 | NNP
    NP2: DT2 N2 | DT2 N2 | CD N2
    N1: NN | NN | NN | JJ NN | JJ NN | NN RC1
    N2: NNS | NNS | NNS | JJ NNS | JJ NNS | NNS RC2
    RC1: WP VP1
    RC2: WP VP2
    VP1: VI1 | VI1 PP | VT1 OBJ | VT1 OBJ | VT1 OBJ | VS1 SBAR | MD VP0
    VP2: VI2 | VI2 PP | VT2 OBJ | VT2 OBJ | VT2 OBJ | VS2 SBAR | MD VP0
    VP0: VI2 PP | VT2 OBJ
    OBJ: DT1 THING | DT1 THING | DT1 THING | DT1 N1 | DT2 N2
    THING: NNT | JJT NNT
    PP: IN LOC
    LOC: DT1 NNL
    SBAR: COMP S
    DT1: the | the | a | every
    DT2: the | the | some | many
    CD: two | three | seven
    NNP: ada | milo | noor
    NN: baker | sailor | teacher | child | fox | painter | neighbour | cat
    NNS: bakers | sailors | teachers | children | foxes | painters | neighbours | cats
    NNT: letter | map | boat | lantern | basket | key | book
    NNL: harbour | bridge | garden | market | river | kitchen
    JJ: young | tired | clever | quiet | cheerful
    JJT: small | red | heavy | broken | wooden
    VI1: sleeps | waits | sings | works
    VI2: sleep | wait | sing | work
    VT1: finds | carries | draws | watches | hides
    VT2: find | carry | draw | watch | hide
    VS1: says | thinks | knows
    VS2: say | think | know
    MD: will | might | can
    IN: near | behind | in | beside
    WP: who
    COMP: that
    """;

Dictionary<string, string[][]> grammar = Rules.Split('\n').Select(rule => rule.Split(": ")).ToDictionary(
    rule => rule[0], rule => rule[1].Split(" | ").Select(expansion => expansion.Split(' ')).ToArray());
var random = new Random(1);
(string Text, string Tree)[] train = Draw(2000);
(string Text, string Tree)[] valid = Draw(200);
File.WriteAllLines("synthetic-train.txt", train.Select(sentence => sentence.Text));
File.WriteAllLines("synthetic-valid.txt", valid.Select(sentence => sentence.Text));
File.WriteAllLines("synthetic-valid.mrg", valid.Select(sentence => sentence.Tree));

(string Text, string Tree)[] Draw(int count) => [.. Enumerable.InfiniteSequence(0, 1)
    .Select(_ => Expand("S"))
    .Where(sentence => sentence.Text.Split(' ').Length <= 20)
    .Take(count)];

(string Text, string Tree) Expand(string symbol)
{
    if (!grammar.TryGetValue(symbol, out string[][]? expansions))
    {
        return (symbol, symbol);
    }

    (string Text, string Tree)[] parts = [.. expansions[random.Next(expansions.Length)].Select(Expand)];
    string children = string.Join(' ', parts.Select(part => part.Tree));
    return (string.Join(' ', parts.Select(part => part.Text)), $"({symbol} {children})");
}
