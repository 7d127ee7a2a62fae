using Marginalia.Models.Dependencies;
using Marginalia.Neural;
using Marginalia.Numerics;

namespace Marginalia.Tests.Models.Dependencies;

public sealed class NeuralDmvTests : IDisposable
{
    private static readonly DependencyCorpus Tiny = DependencyCorpus.Read(ProjectiveTrees.Tiny);
    private readonly TestFiles files = new();

    public static TheoryData<DependencyOrder, DependencyTokens> Shapes => new()
    {
        { DependencyOrder.First, DependencyTokens.Tags },
        { DependencyOrder.Sibling, DependencyTokens.Words },
        { DependencyOrder.Grandparent, DependencyTokens.Words },
        { DependencyOrder.Sibling, DependencyTokens.Agreement },
        { DependencyOrder.Grandparent, DependencyTokens.Agreement },
    };

    public void Dispose() => files.Dispose();

    [Theory]
    [MemberData(nameof(Shapes))]
    public void QueriesEqualEnumerationFromTheStoredVectors(DependencyOrder order, DependencyTokens tokens)
    {
        NeuralDmv model = NeuralDmv.Train(Tiny, Small(order, tokens)).Model;
        DependencyCorpus corpus = ProjectiveTrees.Corpus("a/DET hen/NOUN sees/VERB odd/NEW foxes/NOUN");
        TaggedSentence sentence = model.Space.Encode(corpus, null)[0];
        double Half(NetworkRole role, int[] tree)
        {
            RuleVectors vectors = RuleVectors.Read(model.File, role.Prefix, role.Tokens(model.Space), role.Order);
            int[] ids = role.IsLexical ? sentence.Tokens : sentence.Tags;
            double[] roots = [.. vectors.Root.Value[0].ToArray().Select(logit => Math.Exp(logit))];
            return ProjectiveTrees.Story(tree, role.Order)
                .Aggregate(roots[ids[Array.IndexOf(tree, -1)]] / roots.Sum(), (product, choice) =>
            {
                (int group, int context) =
                    (Rules.Group(choice.Side, choice.HasChild), choice.Context < 0 ? vectors.Tokens : ids[choice.Context]);
                double stop = vectors.Decisions[group].Distribution(ids[choice.Head], context)[0];
                return product * (choice.Child is { } child
                    ? (1 - stop) * vectors.Children[group].Distribution(ids[choice.Head], context)[ids[child]]
                    : stop);
            });
        }

        ProjectiveTrees.CheckQueries(
            model, corpus, tree =>
                NetworkRole.Of(order, tokens).Aggregate(1.0, (product, role) => product * Half(role, tree)), 1e-4);
    }

    [Theory]
    [MemberData(nameof(Shapes))]
    public void TheGradientEqualsFiniteDifferences(DependencyOrder order, DependencyTokens tokens)
    {
        NeuralDmvOptions options = Small(order, tokens);
        var recipe = new NeuralDmvTraining(options);
        var trainer = new DependencyTraining("neural-dmv", Tiny, options, recipe.MinCount);
        (NeuralDmvLearner learner, ParameterSet parameters, _) = recipe.Build(trainer);
        double LogLikelihood() => learner.Differentiate(trainer.Sentences, new RandomStream(4));
        LogLikelihood();
        Matrix<float>[] gradients = [.. parameters.All.Select(parameter => Matrix.Copy<float>(parameter.Tensor.Gradient))];

        // Each parameter moves along its own gradient, which makes the slope that gradient's length.
        foreach (((string name, Tensor tensor), Matrix<float> gradient) in parameters.All.Zip(gradients))
        {
            double length =
                Math.Sqrt(Enumerable.Range(0, gradient.Rows).Sum(row => gradient[row].ToArray().Sum(x => (double)x * x)));
            double Moved(double distance)
            {
                Matrix<float> step = Matrix.Copy<float>(gradient);
                Matrix<float> before = Matrix.Copy<float>(tensor.Value);
                step.Scale((float)(distance / Math.Max(length, 1e-20)));
                step.AddTo(tensor.Value);
                double value = LogLikelihood();
                before.CopyTo(tensor.Value);
                return value;
            }

            Assert.True(tensor.HasGradient, name);
            Close.Equal(length, (Moved(5e-4) - Moved(-5e-4)) / 1e-3, 0.03, 0.01);
        }
    }

    [Theory]
    [InlineData(TrainingMethod.Gradient)]
    [InlineData(TrainingMethod.Em)]
    public void TrainingRaisesTheLikelihood(TrainingMethod method)
    {
        NeuralDmvOptions options = Small(DependencyOrder.Sibling, DependencyTokens.Tags) with { Method = method };
        double After(int steps) => NeuralDmv.Train(Tiny, options with { Steps = steps }).Model.Score(Tiny).LogLikelihood;
        Assert.True(After(100) > After(1) + 1);
    }

    [Fact]
    public void AStartFromParsesIsFollowed()
    {
        // Each word under the one before it, which the harmonic start would not lead to.
        DependencyCorpus chains =
            Tiny.WithHeads([.. Tiny.Sentences.Select(sentence => sentence.Words.Select((_, word) => (int?)word).ToArray())]);
        NeuralDmvOptions options = Small(DependencyOrder.First, DependencyTokens.Tags) with { Dim = 16, LearningRate = 0.01 };
        NeuralDmv first = NeuralDmv.Train(Tiny, options with { InitialTrees = chains }).Model;
        Assert.Equal(100, first.Evaluate(chains).Uas);
        Assert.Equal(100, NeuralDmv.Train(Tiny, options with { Initial = first, Seed = 2 }).Model.Evaluate(chains).Uas);
        Assert.InRange(NeuralDmv.Train(Tiny, options).Model.Evaluate(chains).Uas, 0, 70);
        Assert.Contains(
            "Sentence 1 is missing or differs",
            Assert.Throws<InputException>(
                () => NeuralDmv.Train(Tiny, options with { InitialTrees = ProjectiveTrees.Corpus("X") }))
                .Message);
    }

    [Theory]
    [InlineData("3 2\nFox 9 9\nfox 0.5 -1\nelk 1 1\n")]
    [InlineData("elk\t1\t1\r\n\r\nFOX\t5e-1\t-1 \r\n")]
    public void WordVectorsStartTheEmbeddings(string text)
    {
        NeuralDmvOptions options =
            Small(DependencyOrder.First, DependencyTokens.Words) with { WordVectors = files.Write("w.vec", text) };
        var trainer = new DependencyTraining("neural-dmv", Tiny, options, minCount: 2);
        Tensor words =
            new NeuralDmvTraining(options).Build(trainer).Parameters.All.Single(parameter => parameter.Name == "words").Tensor;
        Assert.Equal([0.5f, -1f], words.Value[new WordList(trainer.Space, null).IdOf("fox")].ToArray());
    }

    [Theory]
    [InlineData("fox 1 2\nhen 1\n", "w.vec:2: The vector has 1 numbers")]
    [InlineData("fox 1,5 2\n", "w.vec:1: '1,5' is not a number")]
    [InlineData("elk 1 2\n", "No word of the training data")]
    [InlineData("", "There is no vector here")]
    public void BrokenWordVectorsAreExplained(string text, string message)
    {
        NeuralDmvOptions options =
            Small(DependencyOrder.First, DependencyTokens.Words) with { WordVectors = files.Write("w.vec", text) };
        Assert.Contains(message, Assert.Throws<InputException>(() => NeuralDmv.Train(Tiny, options)).Message);
    }

    private static NeuralDmvOptions Small(DependencyOrder order, DependencyTokens tokens) => new()
    {
        Order = order,
        Tokens = tokens,
        Dim = 6,
        Rank = 6,
        Steps = 2,
        MinCount = tokens == DependencyTokens.Tags ? null : 2,
        FunctionWordsAreLeaves = false,
        Threads = 1,
    };
}
