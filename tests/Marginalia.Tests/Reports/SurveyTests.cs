using Marginalia.Numerics;
using Marginalia.Reports.Surveys;

namespace Marginalia.Tests.Reports;

public sealed class SurveyTests
{
    [Theory]
    [InlineData("rank-hmm")]
    [InlineData("block-hmm")]
    [InlineData("hmm-vb")]
    public void WordsAndMovesAreThoseOfTheWholeTables(string name)
    {
        Model model = Model.Load(Pages.Saved(name));
        Hmm whole = (model as RankHmm)?.ToHmm() ?? (model as BlockHmm)?.ToHmm() ?? (Hmm)model;
        var survey = new StateSurvey(model, data: null);
        Close.Equal(whole.Table("transition"), survey.MovesAmong([.. Enumerable.Range(0, whole.States)]), 1e-5, 1e-12);
        foreach ((int state, double[] row) in whole.Table("emission").Index())
        {
            Assert.Equal((whole.Vocabulary[Array.IndexOf(row, row.Max())], row.Max()), survey.TopWords(state, 1).Single());
        }
    }

    [Fact]
    public void TheMovesOfALowRankSemiMarkovModelAreTheProductOfItsFactors()
    {
        var model = Model.Load<LowRankHsmm>(Pages.Saved("lowrank-hsmm"));
        Close.Equal(
            Tables.Multiply(model.Table("state_to_rank"), model.Table("rank_to_state")),
            new StateSurvey(model, data: null).MovesAmong([.. Enumerable.Range(0, model.States)]),
            1e-9,
            1e-12);
    }

    [Fact]
    public void ThePrincipalPlaneIsThatOfACaseWorkedByHand()
    {
        // Standardised, the columns are a, a and b, so the components are √2 a and b.
        double[][] rows = [[1, 100, 5], [1, 100, 7], [3, 300, 5], [3, 300, 7]];
        var plane = new PrincipalPlane(Matrix.OfRows(rows));
        foreach ((double x, double y) in rows.Select(plane.Project))
        {
            Close.Equal([Math.Sqrt(2), 1], [Math.Abs(x), Math.Abs(y)], 1e-9, 0);
        }

        Assert.Equal((0, 0), plane.Project([double.NaN, 200, 6]));
    }
}
