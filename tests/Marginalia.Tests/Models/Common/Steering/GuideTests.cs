using System.Text.RegularExpressions;
using Marginalia.Tests.Inference.Automata;

namespace Marginalia.Tests.Models.Common;

public sealed class GuideTests
{
    private const int Longest = 4;

    private static readonly Constraint Mixed = new()
    {
        Containing = ["w1 w2"],
        Excluding = ["w0 w0", "never seen"],
        Pattern = "w[01] .*",
        MinLength = 3,
        MaxLength = Longest,
    };

    public static TheoryData<string, bool> Forms
    {
        get
        {
            TheoryData<string, bool> forms = [];
            foreach (string form in (string[])["rank-hmm", "hmm", "lowrank-hmm", "block-hmm", "ctrl-g"])
            {
                forms.Add(form, true);
                forms.Add(form, false);
            }

            return forms;
        }
    }

    [Theory]
    [MemberData(nameof(Forms))]
    public void WeightsAndDrawsMatchEnumeration(string form, bool hasEnd)
    {
        (Model model, Func<int[], double> chance) = Make(form, hasEnd);
        var guide = new Guide(model, Mixed);
        int tokens = hasEnd ? 3 : 4;
        int[][] good = [.. AutomatonTests.Sequences(tokens, Longest)
            .Where(ids => ids.Length >= (hasEnd ? 3 : Longest) && string.Join(' ', ids) is var text
                && text.Contains("1 2") && !text.Contains("0 0") && Regex.IsMatch(text, "^[01] "))
            .Select(ids => hasEnd ? [.. ids, 3] : ids)];
        double[] chances = Array.ConvertAll(good, ids => chance(ids));
        Close.Equal(Math.Log(chances.Sum()), guide.LogProbability, 1e-5);

        foreach (int[] prefix in AutomatonTests.Sequences(tokens, Longest))
        {
            GuideCursor cursor = guide.Start();
            Array.ForEach(prefix, cursor.Advance);
            double[] weights = new double[4];
            float[] some = new float[5];
            cursor.LogWeights(weights.AsSpan());
            cursor.Fork().LogWeights([2, 3, 2, 0, 1], some.AsSpan());
            Assert.Equal([.. ((int[])[2, 3, 2, 0, 1]).Select(token => (float)weights[token])], some);
            for (int token = 0; token < 4; token++)
            {
                int[] longer = [.. prefix, token];
                double joint = good.Zip(chances).Where(text => text.First.AsSpan().StartsWith(longer)).Sum(text => text.Second);
                Assert.InRange(weights[token], double.NegativeInfinity, 0);
                Close.Equal(joint > 0 ? joint / chance(longer) : 0, Math.Exp(weights[token]), 1e-5);
            }
        }

        const int Draws = 1500;
        Dictionary<string, int> counts = guide.Sample(Draws).CountBy(ids => string.Join(' ', ids)).ToDictionary();
        int[] seen = [.. good.Select(ids => counts.GetValueOrDefault(string.Join(' ', hasEnd ? ids[..^1] : ids)))];
        Assert.Equal(Draws, seen.Sum());
        Assert.All(
            chances.Zip(seen).Where(text => text.First > 0.01 * chances.Sum()),
            text => Close.Frequency(text.First / chances.Sum(), text.Second, Draws));
    }

    [Fact]
    public void ASemiMarkovModelKeepsItsStays()
    {
        Hsmm model = Hsmm.Train(
            Corpus.FromLines("a a b b c", "c c a b b", "b a a c c"),
            new HsmmOptions { States = 2, Steps = 2, MinCount = 1 }).Model;
        var wanted = new Constraint { Containing = ["b b"], Suffix = "c", MaxLength = 4 };
        SequenceData drawn = model.Sample(20_000, new SampleOptions { MaxLength = 4 });
        int met = Enumerable.Range(0, drawn.Count)
            .Count(item => Regex.IsMatch(string.Join(' ', drawn.Symbols(item)), "b b.* c$"));
        Close.Frequency(Math.Exp(model.LogProbability(wanted)), met, drawn.Count);

        // At the last step but one, two tokens are needed and the first is given.
        var guide = new Guide(model, wanted);
        GuideCursor cursor = guide.Start();
        ChainFilter filter = model.CreateFilter();
        foreach (string word in (string[])["a", "b"])
        {
            cursor.Advance(guide.IdOf(word));
            filter.Observe(word);
        }

        double[] weight = [0];
        cursor.LogWeights([guide.IdOf("b")], weight.AsSpan());
        filter.Observe("b");
        double before = filter.LogLikelihood;
        filter.Observe("c");
        Close.Equal(filter.LogLikelihood - before, weight[0], 1e-9);
    }

    [Fact]
    public void NothingUnderflowsWhereStatesDriftFarApart()
    {
        // Two states never meet, and only the one that is soon e^-4000 times less likely can emit c.
        Hmm model = Tables.Load<Hmm>(new
        {
            kind = "hmm",
            vocabulary = (string[])["a", "b", "c"],
            start = (double[])[0.5, 0.5],
            transition = (double[][])[[1, 0], [0, 1]],
            emission = (double[][])[[0.9, 0.1, 0], [0.01, 0.49, 0.5]],
        });
        var guide = new Guide(model, new Constraint { Pattern = "(a )*(a|c a)", MaxLength = 1000 });
        Close.Equal(Math.Log(0.5) + (1000 * Math.Log(0.9)), guide.LogProbability, 1e-12);
        GuideCursor cursor = guide.Start();
        Enumerable.Repeat(0, 998).ToList().ForEach(cursor.Advance);
        double[] weights = new double[3];
        cursor.LogWeights(weights.AsSpan());
        Close.Equal([0.9, 0, 0.01], weights.Select(Math.Exp), 1e-9, 0);

        var rare = new Constraint { Pattern = "(a )*c", MaxLength = 1000 };
        Close.Equal(Math.Log(0.25) + (999 * Math.Log(0.01)), model.LogProbability(rare), 1e-12);
        Assert.Equal([.. Enumerable.Repeat("a", 999), "c"], model.Generate(rare, 1).Single());
    }

    [Theory]
    [InlineData(0, 1_000_000)]
    [InlineData(150, 1_000_000)]
    [InlineData(3, 12)]
    public void AGreatestLengthMayBeTooFarOffToMatter(int least, int most)
    {
        Hmm model = Tables.Load<Hmm>(new
        {
            kind = "hmm",
            vocabulary = (string[])["a", "b", "end"],
            end = "end",
            start = (double[])[1],
            transition = (double[][])[[1]],
            emission = (double[][])[[0.3, 0.2, 0.5]],
        });
        var guide = new Guide(model, new Constraint { Containing = ["b"], MinLength = least, MaxLength = most });

        // All texts of the lengths, less those of a alone: two geometric sums.
        double Texts(double each) => 0.5 * (Math.Pow(each, least) - Math.Pow(each, most + 1)) / (1 - each);
        Close.Equal(Math.Log(Texts(0.5) - Texts(0.3)), guide.LogProbability, 1e-10);
    }

    [Fact]
    public void ASlipIsNamedWithWhatWasMeant()
    {
        Model model = Make("hmm", hasEnd: true).Model;
        var guide = new Guide(model, new Constraint { Excluding = ["w1", "W2"] });
        Assert.Contains("It has 'w2'", Assert.Single(guide.Doubts));
        Assert.Contains("It has 'w1'", Assert.Throws<InputException>(() => new Guide(model, new() { Suffix = "W1" })).Message);
        Assert.Throws<InputException>(() => guide.Spell([4]));
    }

    [Fact]
    public void APromptInformsTheModelAndPaddingFollowsTheEnd()
    {
        (Model model, Func<int[], double> chance) = Make("rank-hmm", hasEnd: true);
        var guide = new Guide(model, new Constraint { Suffix = "w2", Excluding = ["w0"], MaxLength = 1 });
        GuideCursor cursor = guide.Start(1, 3, 0, 1);
        double[] weights = new double[4];
        cursor.LogWeights(weights.AsSpan());
        Close.Equal([0, 0, chance([0, 1, 2, 3]) / chance([0, 1, 2]), 0], weights.Select(Math.Exp), 1e-5, 0);

        Array.ForEach([2, 3, 3], cursor.Advance);
        cursor.LogWeights(weights.AsSpan());
        Assert.True(cursor is { IsMet: true, HasEnded: true, Length: 1 });
        Assert.Equal([0, 0, 0, 1], weights.Select(Math.Exp));
        cursor.Advance(2);
        cursor.LogWeights(weights.AsSpan());
        Assert.Equal([0, 0, 0, 0], weights.Select(Math.Exp));
    }

    [Theory]
    [InlineData("rank-hmm")]
    [InlineData("lowrank-hmm")]
    [InlineData("block-hmm")]
    public void ACursorAllocatesNothing(string form)
    {
        var guide = new Guide(Make(form, hasEnd: true).Model, Mixed);
        (GuideCursor start, GuideCursor cursor, float[] weights) = (guide.Start(), guide.Start(), new float[4]);
        long Allocated()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            cursor.CopyFrom(start);
            cursor.Advance(1);
            cursor.LogWeights(weights.AsSpan());
            cursor.Advance(2);
            cursor.LogWeights([weights.Length - 1, 0], weights.AsSpan(0, 2));
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Allocated();
        Assert.Equal(0, Allocated());
    }

    [Fact]
    public void WhatNothingCanMeetIsRefusedWithTheReason()
    {
        var model = (Hmm)Make("hmm", hasEnd: true).Model;
        (Constraint Constraint, string Reason)[] cases =
        [
            (new() { Containing = ["w1 w2"], Excluding = ["w2"] }, "contradicts the exclusion of 'w2'"),
            (new() { Pattern = "W1" }, "the pattern 'W1'"),
            (new() { Containing = ["w0 w0", "w1 w2"], MaxLength = 3 }, "needs 4 tokens, and 3 are allowed"),
            (new() { Pattern = "w1|(w1 ){5}w1", MinLength = 2, MaxLength = 4 }, "No text of 2 to 4 tokens"),
            (new() { Template = ["w0", null], Containing = ["w1", "w2"] }, "filling the template"),
        ];
        Assert.All(cases, each =>
        {
            Assert.Contains(each.Reason, Assert.Throws<InputException>(() => new Guide(model, each.Constraint)).Message);
            Assert.Equal(double.NegativeInfinity, model.LogProbability(each.Constraint));
        });
        Assert.Contains("'zebra'", Assert.Throws<InputException>(() => new Guide(model, new() { Suffix = "w1 zebra" })).Message);
        Assert.Contains("empty", Assert.Throws<InputException>(() => new Guide(model, new() { Containing = [" "] })).Message);
    }

    /// <summary>A random model over w0 to w3, and an independent way to the chance that a text starts with some tokens.</summary>
    private static (Model Model, Func<int[], double> Chance) Make(string form, bool hasEnd)
    {
        // More states than a vector has lanes, and not a multiple of them.
        const int States = 18;
        var random = new Random(4);
        string? end = hasEnd ? "w3" : null;
        string[] vocabulary = Tables.Words(4);
        StateSpaceHmm ranks = StateSpaceHmm.Random(random, 3, States, 4, zeros: 0.2);
        double[] start = Tables.Multiply([ranks.Start], ranks.StateToRank)[0];
        double[][] transition = Tables.Multiply(ranks.RankToState, ranks.StateToRank);
        double[][] emission = ranks.Emission;
        double Chance(int[] ids) => ids.Aggregate(start, (belief, id) =>
            Tables.Multiply([[.. belief.Select((share, state) => share * emission[state][id])]], transition)[0]).Sum();
        if (form == "block-hmm")
        {
            double[][] leaving = Tables.Fill(6, 2, (_, _) => random.NextDouble() * 2);
            double[][] entering = Tables.Fill(6, 2, (_, _) => random.NextDouble() * 2);
            double[][] own = Tables.Distributions(random, 6, 2);
            start = Tables.Distributions(random, 1, 6)[0];
            transition = [.. Tables.Multiply(leaving, Tables.Transpose(entering))
                .Select(row => Tables.Normalise([.. row.Select(Math.Exp)]))];
            emission = Tables.Fill(6, 4, (state, word) => word % 2 == state / 3 ? own[state][word / 2] : 0);
            double[][] byWord = Tables.Fill(4, 3, (word, place) => emission[(word % 2 * 3) + place][word]);
            int[] blocks = [0, 1, 0, 1];
            var tables = new { kind = form, vocabulary, end, start, leaving, entering, emission = byWord, word_blocks = blocks };
            return (Tables.Load<Model>(tables), Chance);
        }

        using var files = new TestFiles();
        if (form == "ctrl-g")
        {
            CtrlG.Save(ranks.Load(end), files.PathOf("checkpoint"));
        }

        return (form switch
        {
            "rank-hmm" => ranks.Load(end),
            "hmm" => Tables.Load<Model>(new { kind = form, vocabulary, end, start, transition, emission }),
            "ctrl-g" => Model.Load(files.PathOf("checkpoint")),
            _ => Tables.Load<Model>(new
            {
                kind = form,
                vocabulary,
                end,
                start,
                state_to_rank = ranks.RankToState,
                rank_to_state = ranks.StateToRank,
                emission,
            }),
        }, Chance);
    }
}
